"""Runs a method over a photo: tiles, threads, progress and cancelling."""

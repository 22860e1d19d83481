"""Correcting a photo by calibration frames: darks and flat fields."""

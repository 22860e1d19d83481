"""Merging a burst of frames into one photo with less noise."""

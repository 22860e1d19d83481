"""Shrinkage of wavelet and pyramid coefficients."""

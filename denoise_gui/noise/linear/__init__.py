"""Data that is proportional to light, such as renders and photon counts, and its noise."""

"""The noise model, and measuring it from a photo."""

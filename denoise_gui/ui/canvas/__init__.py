"""The photo on screen, and the tools used on it."""

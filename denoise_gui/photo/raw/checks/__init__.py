"""Checking what LibRaw says of a camera against the photo itself. It may not know the camera."""

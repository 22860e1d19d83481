"""What all parts of the window are built from."""

"""Getting photos into the window, and stepping through them."""

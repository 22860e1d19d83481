"""Getting results and reports out of the window."""

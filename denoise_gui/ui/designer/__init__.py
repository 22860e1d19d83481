"""The window that designs general weighted median filters."""

"""The open photo, its history and its results: what the window shows, with no Qt."""

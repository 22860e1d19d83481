"""Making noise of a known kind."""

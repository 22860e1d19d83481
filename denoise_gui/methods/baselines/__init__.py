"""The plainest filters, for the others to be compared with."""

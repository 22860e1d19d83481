"""The photos that are open together: each with its history, and which are chosen."""

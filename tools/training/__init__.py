"""A folder for training each network, and beside those what they share."""

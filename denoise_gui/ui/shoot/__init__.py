"""The open photos as a filmstrip or a grid, and what can be done with several at once."""

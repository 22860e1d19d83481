"""Multi-scale transforms. Each hands its sub-bands to a function, and builds from the answers."""

"""The bilateral filter and its relatives."""

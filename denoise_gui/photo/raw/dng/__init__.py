"""DNG, after Adobe's specification: reading it, its opcodes, and writing it."""

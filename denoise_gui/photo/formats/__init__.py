"""File formats: one module each, how one is declared, and the registry."""

"""Many files at once: listing them, naming their results, and running them through the engine."""

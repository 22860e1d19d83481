"""Simulated RAW files, lenses, bursts and sensors, for tests and benchmarks."""

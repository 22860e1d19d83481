"""Benchmarks. Run them as `python -m tools.benchmark.NAME DATA_FOLDER`."""

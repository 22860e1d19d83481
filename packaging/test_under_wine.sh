#!/usr/bin/env bash
# Runs the tests with Windows' Python under Wine: all, or those that the arguments pick for pytest.
cd "$(dirname "$0")/.." && exec packaging/wine/python.sh -m pytest -p no:cacheprovider "$@"

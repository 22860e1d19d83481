name: Test and build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test-and-build:
    strategy:
      fail-fast: false
      matrix:
        # The oldest Linux gives the installer that runs on the most.
        system: [ubuntu-22.04, windows-latest, macos-latest, macos-15-intel]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
          cache: pip

      - name: Install Linux's tools
        if: runner.os == 'Linux'
        run: sudo apt-get update -qq && xargs sudo apt-get install -y -qq < .ci/debian-packages.txt
      - name: Install Windows' tools
        if: runner.os == 'Windows'
        run: |
          choco install --no-progress exiftool nsis
          echo 'C:\Program Files (x86)\NSIS' >> "$GITHUB_PATH"
      - name: Install the Mac's tools
        if: runner.os == 'macOS'
        run: brew install exiftool

      - name: Test
        run: |
          python -m pip install -e ".[test]" pytest-xdist
          python -m pytest --numprocesses auto --dist worksteal

      # In an environment of its own, so that nothing of the tests' gets into the bundle.
      - name: Build the installer, and try it
        run: |
          python -m venv build/environment
          source build/environment/*/activate
          python -m pip install ".[bundle]"
          python packaging/build_installer.py
          python packaging/check_installs.py installer

      - uses: actions/upload-artifact@v4
        with:
          name: Denoise-${{ matrix.system }}
          path: dist/Denoise-*
          if-no-files-found: error

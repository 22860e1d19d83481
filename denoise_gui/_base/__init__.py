"""What every layer uses: arrays and tiles, files, threads, memory, and the kernels' toolkit."""

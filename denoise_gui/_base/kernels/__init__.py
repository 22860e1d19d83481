"""What all Numba kernels share: the compiler settings and an eight-lane vector type."""

"""Compiling kernels with Numba, and deciding when that is worth the wait."""

"""Compiling functions with numba, caching them, and running them as plain Python."""

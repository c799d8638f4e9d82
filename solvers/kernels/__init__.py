"""Compiling functions with numba, caching them, and running them as plain Python.

A solver needs only `marks`, whose decorators mark kernels and their helpers, and `clock`. `jitting`
and `caching` import numba, which is slow, so they are imported only to compile or load.
"""

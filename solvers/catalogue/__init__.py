"""Solvers by name: the registry, a name with its parameters, loading and warming up."""

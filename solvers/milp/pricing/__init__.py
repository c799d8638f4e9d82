"""Column generation in floats: multipliers, a bound, and a first design."""

"""The wider model in floats: price the limits, and search only near the best priced design."""

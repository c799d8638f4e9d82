"""One checked design and its bill."""

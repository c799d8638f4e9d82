"""What a design achieves, exactly and in floats."""

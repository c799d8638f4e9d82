"""Branch and bound over boxes of counts, in the manner of Ruan and Sun."""

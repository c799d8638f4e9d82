"""What to believe: each solve checked, and held against the others."""

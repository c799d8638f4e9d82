"""The exact solver for designs that choose reliabilities. docs/algorithms.md gives the method."""

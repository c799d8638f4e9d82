"""The model's columns, in exact decimals: mixes and their losses."""

"""Heuristics on the plugin interface alone. Each file can be copied out and run as it is."""

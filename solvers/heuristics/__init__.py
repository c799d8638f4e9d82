"""Heuristics on the plugin interface alone. Each search can be copied out and run as it is."""

"""The speed goals, measured side by side."""

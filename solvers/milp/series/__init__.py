"""The search of a series system: the back end proposes, and exact arithmetic decides."""

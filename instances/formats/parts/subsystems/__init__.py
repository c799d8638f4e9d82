"""From rows of parts to subsystems."""

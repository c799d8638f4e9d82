"""The frontier of cost against reliability, by dynamic programming."""

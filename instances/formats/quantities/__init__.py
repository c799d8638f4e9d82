"""Numbers and units as people write them, and the words for them."""

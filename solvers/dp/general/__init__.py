"""`dp` with exact decisions on every near tie: the fallback, and a base for other methods."""

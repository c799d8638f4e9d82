"""`dp` on any series, in floats: price the limits, and search near the design of least priced cost.

Read search.py for the method, and states.py for the reasons why a state may be dropped.
"""

"""The Pyomo model, and its hand-over to HiGHS or another MILP solver."""

"""`options.evaluate` and `options.report`: a solve's count, its budget and its improvements."""

from solvers.tracking.choosing import warm_up_choosing
from solvers.tracking.evaluator import warm_up
from solvers.tracking.interrupting import Spent
from solvers.tracking.tracker import Improvement, Tracker, warm_up_evaluator

__all__ = ["Improvement", "Spent", "Tracker", "warm_up", "warm_up_choosing", "warm_up_evaluator"]

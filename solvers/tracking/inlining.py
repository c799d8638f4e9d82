"""How the parts of the evaluator's kernel are marked."""

from solvers.compiling import Function, _new_helpers


def inlined(function: Function) -> Function:
    """A `leaf` that is copied into its caller, since a call passes each array as many words."""
    _new_helpers.append((function, {"_nrt": False, "forceinline": True}))
    return function

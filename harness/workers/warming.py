"""A user's solver's warm-up, which pays for what a first call imports and compiles."""

import pickle
from dataclasses import replace

from harness.workers.messages import Answer, SolveRequest, SolverSpec, WarmUp, WarmUpFailure
from harness.workers.process import Ended, Worker
from instances import generate, rrap
from instances.model.assembly import assemble, redraft
from solvers import Options

WARM_UP_SECONDS = 120.0  # or the time limit, if that is longer
_TRIAL_SECONDS = 0.1  # the time limit that the solver is told in its trial call


class NeedsEvaluator(Exception):
    """The solver called `options.evaluate` or `options.report` in a worker that lacks them."""


def warm_up(
    worker: Worker, spec: SolverSpec, own: bool, options: Options, max_bytes: float
) -> WarmUpFailure | None:
    """Call the plugin's `own` warm_up(), or else solve a tiny instance. None means success."""
    seconds = max(WARM_UP_SECONDS, options.time_limit)
    request = WarmUp(spec.name) if own else _trial(spec, options)
    what = "its warm_up()" if own else "its call on a tiny instance"
    worker.measure()
    try:
        answer = next(worker.ask(request, seconds, max_bytes))
    except Ended as end:
        how = f"did not return in {seconds:g} s" if end.status == "timeout" else f"failed: {end}"
        return WarmUpFailure(f"{what} {how}", fatal=True)
    assert isinstance(answer, Answer)
    if answer.unready:
        raise NeedsEvaluator
    result = answer.result
    if result.status in ("error", "memory", "unsupported") and not answer.malformed:
        return WarmUpFailure(
            f"{what} ended as {result.status}: {result.message}".removesuffix(": ")
        )
    return None


def cold_notice(solver: str, why: str) -> str:
    return (
        f"Solver {solver} is not warmed up: {_one_line(why).rstrip('.')}. "
        "Its times may include imports and compilation; the rows concerned say so."
    )


def _one_line(text: str) -> str:
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


def _trial(spec: SolverSpec, options: Options) -> SolveRequest:
    if spec.meets_ranges:
        # The suite's form, which a plugin may rely on, with limits that none of its problems has.
        draft = redraft(rrap.problems()[0])
        draft.limits = {name: 2 * limit for name, limit in draft.limits.items()}
    else:
        draft = redraft(generate(3, 2, target=0.999))
    draft.name = "warm-up"
    brief = replace(options, time_limit=min(options.time_limit, _TRIAL_SECONDS))
    return SolveRequest(spec.name, pickle.dumps(assemble(draft)), brief)

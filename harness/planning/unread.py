"""Warns, at the end of a sweep, of the parameters that users' solvers never read."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from harness.workers.messages import Answer, SolverSpec
from instances import InputWarning
from solvers.plugins.parameters import unread_warning


class ParameterReads:
    """Records which parameters each solver has read.

    The reads are pooled over a solver's instances and settings, since a parameter may be needed for
    only some of them.
    """

    def __init__(self) -> None:
        self.read: defaultdict[str, set[str]] = defaultdict(set)
        """The names that were read, by the solver's source."""
        self.ran_through: set[str] = set()
        """The solvers that ended a solve normally, and so had the chance to read."""
        self.lost: set[str] = set()
        """The solvers that lost a worker, and with it the record of what they read."""

    def add(self, spec: SolverSpec, answer: Answer) -> None:
        source = spec.adapter.source
        if answer.params_read is None:
            self.lost.add(source)
            return
        self.read[source] |= answer.params_read
        if answer.result.status not in ("error", "memory", "unsupported"):
            self.ran_through.add(source)

    def warn(self, specs: Sequence[SolverSpec], shared: Mapping[str, Any]) -> None:
        for message in dict.fromkeys(self._messages(specs, shared)):
            warnings.warn(message, InputWarning, stacklevel=2)

    def _names_read(self, spec: SolverSpec) -> set[str] | None:
        """The parameters that this solver reads, or None where that is not known."""
        adapter = spec.adapter
        if adapter.built_in:
            return set(adapter.parameters)
        if adapter.program:
            return adapter.program.parameters
        return self.read[adapter.source] if adapter.source in self.ran_through - self.lost else None

    def _messages(self, specs: Sequence[SolverSpec], shared: Mapping[str, Any]) -> Iterator[str]:
        reads = [self._names_read(spec) for spec in specs]
        for spec, read in zip(specs, reads, strict=True):
            solver = spec.name.partition("[")[0]
            for name in spec.params:
                if read is not None and name not in read:
                    yield unread_warning(f"solver {solver} never read", name, read)
        # Where all are built in, `check_params` has warned before the sweep.
        if None not in reads and not all(spec.adapter.built_in for spec in specs):
            by_any = {name for read in reads for name in read or ()}
            for name in shared:
                if str(name) not in by_any:
                    yield unread_warning("no solver read", name, by_any)

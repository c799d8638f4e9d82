"""A program in any language as a solver: it reads an instance's file, and prints JSON lines."""

import signal
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from time import perf_counter

from instances import Instance, evaluate
from instances.formats.json_text import dumps
from solvers.plugins.program_command import Program
from solvers.plugins.program_output import MalformedOutput, read
from solvers.plugins.program_process import Running
from solvers.protocol import Options, Result

__all__ = ["MalformedOutput", "ProgramSolver"]

_NO_BUDGET = 2**31 - 1  # as `{max_evaluations}`; any language's integers hold it
# The longest line that is read, so that a program without newlines cannot fill the memory.
_LINE_BYTES, _LINE_BYTES_PER_COUNT = 2**20, 32
# A program may hand in its answer this late, which is still before the harness kills its worker.
_GRACE_SECONDS, _GRACE_SHARE = 0.5, 1.05
_START_SECONDS = 10.0  # for its first line in the warm-up, which may follow a compilation
_DESIGNS_KEPT = 16  # to fall back on at a timeout, since the very last may be infeasible
_EXIT_SECONDS = 0.2  # after a bad line, which a failing exit would explain


class ProgramSolver:
    """A `Solver` that starts the program once for each solve."""

    def __init__(self, program: Program) -> None:
        self.program, self._file = program, ""
        self._stamps: list[tuple[int, int, int]] | None = None
        self._check()

    @contextmanager
    def prepared(self, instance: Instance) -> Iterator[None]:
        """Write the instance's file for this block, so that a clock inside does not count that."""
        if self._file:
            yield
            return
        self._check()
        with tempfile.TemporaryDirectory(prefix="rapbench-", ignore_cleanup_errors=True) as folder:
            path = Path(folder, "instance.json")
            path.write_text(dumps(instance), encoding="utf-8")
            self._file = str(path)
            try:
                yield
            finally:
                self._file = ""

    def __call__(self, instance: Instance, options: Options, /) -> Result:
        limit = options.time_limit
        with self.prepared(instance):
            values = {
                **options.params,
                "instance": self._file,
                "seed": options.seed,
                "time_limit": str(limit).removesuffix(".0"),
                "max_evaluations": options.max_evaluations or _NO_BUDGET,
            }
            deadline = perf_counter() + _GRACE_SHARE * limit + _GRACE_SECONDS
            try:
                running = Running(self.program.filled(values), self.program.folder, deadline)
            except (OSError, ValueError) as error:
                cure = "a script needs a first line such as #!/bin/sh that names its interpreter"
                return Result("error", message=f"the program did not start: {error}; {cure}")
            try:
                return _read_answer(running, instance, options)
            finally:
                running.stop()

    def _check(self) -> None:
        """Each solve starts the program afresh, so a rebuild in mid-run must be noticed."""
        try:
            stats = [Path(file.path).stat() for file in self.program.files]
            stamps = [(each.st_ino, each.st_size, each.st_ctime_ns) for each in stats]
        except OSError:
            stamps = None
        if stamps is None or stamps != self._stamps:
            self.program.check()
        self._stamps = stamps


def _read_answer(running: Running, instance: Instance, options: Options) -> Result:
    """Report each design as it is printed. The last line is the answer."""
    longest = _LINE_BYTES + _LINE_BYTES_PER_COUNT * len(instance.lower)
    if instance.ranges:
        longest += _LINE_BYTES_PER_COUNT * len(instance.lower)
    answer, deadline = None, running.deadline
    designs: deque[Result] = deque(maxlen=_DESIGNS_KEPT)
    if instance.name == "warm-up":
        running.deadline += _START_SECONDS
    try:
        for number, text in enumerate(running.lines(longest), 1):
            if len(text) > longest:
                raise MalformedOutput(f"line {number} of the output passes {longest:,} bytes")
            if text.strip():
                answer = read(text, number, instance)
                running.deadline = deadline
                if answer.allocation is not None:
                    designs.append(answer)
                    options.report(
                        answer.allocation, answer.evaluations, reliabilities=answer.reliabilities
                    )
    except TimeoutError:
        code = None
    except MalformedOutput:
        if len(text) > longest or not (code := running.exit_code(_EXIT_SECONDS)):
            raise
    else:
        code = running.exit_code(max(running.deadline - perf_counter(), 0))
    if code is None:
        killed = Result("timeout", message="the program was killed at the time limit")
        for each in reversed(designs):
            if evaluate(instance, each.allocation, each.reliabilities).feasible:
                return replace(killed, allocation=each.allocation, reliabilities=each.reliabilities)
        return killed
    if code:
        return Result("error", message=f"the program {_ending(code)}")
    if answer is None:
        raise MalformedOutput("the program printed nothing; print its answer as a line of JSON")
    if answer.allocation is None and answer.status in ("optimal", "feasible"):
        raise MalformedOutput(f"the last line is {answer.status}, but has no allocation; add one")
    return answer


def _ending(code: int) -> str:
    if code > 0:
        return f"exited with code {code}"
    names = {each.value: each.name for each in signal.Signals}
    return f"was ended by signal {names.get(-code, -code)}"

"""The timing gate: a base commit against the working tree, measured in turn in one job."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[2]
RECORD = "tests/benchmarks/base.txt"
THRESHOLD = 1.5
"""The ratio of times that fails. A lower one would catch more slowdowns, and more noise."""
ROUNDS, ROUNDS_FOR_SUSPECTS = 3, 4
"""Rounds of all the work, then further rounds of the work that seemed slower."""

Times = dict[str, list[float]]
Measure = Callable[[str, list[str]], dict[str, float]]


def git(root: Path, *words: str) -> str:
    """The output of a git command, or "" if the command fails."""
    done = subprocess.run(["git", *words], cwd=root, capture_output=True, text=True)
    return done.stdout.strip() if done.returncode == 0 else ""


def choose_base(root: Path, asked: str | None) -> tuple[str, str]:
    """The commit, and how it was chosen."""
    wanted, source = (asked, "BASE") if asked else ((root / RECORD).read_text().strip(), RECORD)
    if commit := git(root, "rev-parse", "--verify", "--quiet", f"{wanted}^{{commit}}"):
        return commit, f"from {source}"
    commit = git(root, "log", "-1", "--format=%H", "--", RECORD)
    if not commit:
        sys.exit("The gate needs a git history to take its base from.")
    return (
        commit,
        f"{wanted[:12]} from {source} is not in the history; "
        f"using instead the last commit to change {RECORD}",
    )


def unpack(commit: str) -> Path:
    """Unpack a commit's `instances` and `solvers`, always to the same folder, and return it."""
    tree = ROOT / ".benchmarks" / commit
    archive = subprocess.check_output(["git", "archive", commit, "instances", "solvers"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(tree, filter="data")
    return tree


class Suite:
    """A process that runs the suite on one tree whenever asked, and so loads it only once."""

    def __init__(self, tree: Path) -> None:
        self.tree = tree
        settings = {"PYTHONPATH": str(tree), "TIMED_TREE": str(tree), "OPENBLAS_NUM_THREADS": "1"}
        settings["TIMED_SIDE"] = "new" if tree == ROOT else "base"
        self.process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("serve.py"))],
            env=os.environ | settings,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def run(self, only: list[str], *flags: str) -> dict[str, float]:
        """The least time of each piece of work."""
        assert self.process.stdin
        assert self.process.stdout
        suite = Path(__file__).with_name("test_timings.py")
        with tempfile.TemporaryDirectory() as folder:
            report = Path(folder, "times.json")
            words = ["-q", "-o", "addopts=", "--import-mode=importlib"]
            words += [f"{suite}::test_time[{work}]" for work in only] or [str(suite)]
            words += flags or [f"--benchmark-json={report}"]
            print(json.dumps(words), file=self.process.stdin, flush=True)
            code, output = json.loads(self.process.stdout.readline() or '[1, "It crashed."]')
            if code:
                sys.exit(f"{output}\nThe benchmarks failed in {self.tree}.")
            found = [] if flags else json.loads(report.read_text())["benchmarks"]
            return {each["param"]: each["stats"]["min"] for each in found}


def run_afresh(tree: Path, only: list[str]) -> dict[str, float]:
    """Time the suspects in a new process, so that one unlucky process cannot fail the gate."""
    suite = Suite(tree)
    with suite.process:
        return suite.run(only)


def ratio(base: list[float], new: list[float]) -> float:
    """The smaller of two estimates, so that noise must fool both: by best times, and by pairs."""
    return min(min(new) / min(base), median(b / a for a, b in zip(base, new, strict=True)))


def judge(measure: Measure) -> list[str]:
    """Print the ratios, and give the work that is still slower after a second look."""
    times: dict[str, Times] = {"base": {}, "new": {}}
    slow: list[str] = []
    for rounds in (ROUNDS, ROUNDS_FOR_SUSPECTS):
        for number in range(rounds):
            for side in ("base", "new") if number % 2 else ("new", "base"):
                for work, seconds in measure(side, slow).items():
                    times[side].setdefault(work, []).append(seconds)
        ratios = {work: ratio(base, times["new"][work]) for work, base in times["base"].items()}
        slow = [work for work, value in ratios.items() if value > THRESHOLD]
        if not slow:
            break
        if rounds == ROUNDS:
            print(f"Measuring again: {', '.join(slow)}", flush=True)
    if not ratios:
        sys.exit("The base can do none of the work, so nothing was compared.")
    for work in times["new"].keys() - ratios.keys():
        print(f"{work:24} not compared: its solver or instances are newer than the base")
    for work, value in ratios.items():
        base, new = (1e3 * min(times[side][work]) for side in times)
        mark = "  SLOWER" if work in slow else ""
        print(f"{work:24} {base:8.1f} ms -> {new:8.1f} ms {value:6.2f}x{mark}")
    return slow


def main() -> None:
    commit, how = choose_base(ROOT, os.environ.get("BASE"))
    print(f"Base: {commit[:12]} ({how})", flush=True)
    trees = {"base": unpack(commit), "new": ROOT}
    suites = {side: Suite(tree) for side, tree in trees.items()}
    with ExitStack() as stack:
        for suite in suites.values():
            stack.enter_context(suite.process)
        with ThreadPoolExecutor() as both:  # Compile now, while nothing is timed.
            list(both.map(lambda each: each.run([], "--benchmark-disable"), suites.values()))
        slow = judge(
            lambda side, only: run_afresh(trees[side], only) if only else suites[side].run([])
        )
    if slow:
        sys.exit(
            f"Over {THRESHOLD} times slower than the base: {', '.join(slow)}.\n"
            f"If that is intended, commit it, and put that commit in {RECORD}."
        )
    print(f"No solver is over {THRESHOLD} times slower than the base.")


if __name__ == "__main__":
    main()

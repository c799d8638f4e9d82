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
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[2]
RECORD = "tests/benchmarks/base.txt"
THRESHOLD = 1.5
ROUNDS, ROUNDS_FOR_SUSPECTS = 3, 4

Times = dict[str, list[float]]
Measure = Callable[[str, list[str]], dict[str, float]]


def git(root: Path, *words: str) -> str:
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
    """Always to the same place, since compiled kernels are cached by path."""
    tree = ROOT / ".benchmarks" / commit
    archive = subprocess.check_output(["git", "archive", commit, "instances", "solvers"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(tree, filter="data")
    return tree


def run_suite(tree: Path, only: list[str], *flags: str) -> dict[str, float]:
    """The least time of each piece of work."""
    suite = ROOT / "tests" / "benchmarks" / "test_timings.py"
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "times.json")
        command = [
            sys.executable,
            "-P",
            "-m",
            "pytest",
            "-q",
            "-o",
            "addopts=",
            "--import-mode=importlib",
        ]
        command += [f"{suite}::test_time[{work}]" for work in only] or [str(suite)]
        settings = {"PYTHONPATH": str(tree), "TIMED_TREE": str(tree), "OPENBLAS_NUM_THREADS": "1"}
        settings["TIMED_SIDE"] = "new" if tree == ROOT else "base"
        done = subprocess.run(
            [*command, *(flags or [f"--benchmark-json={report}"])],
            env=os.environ | settings,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            sys.exit(f"{done.stdout}{done.stderr}\nThe benchmarks failed in {tree}.")
        found = [] if flags else json.loads(report.read_text())["benchmarks"]
        return {each["param"]: each["stats"]["min"] for each in found}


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
        print(
            f"{work:24} {base:8.1f} ms -> {new:8.1f} ms {value:6.2f}x{'  SLOWER' * (work in slow)}"
        )
    return slow


def main() -> None:
    commit, how = choose_base(ROOT, os.environ.get("BASE"))
    print(f"Base: {commit[:12]} ({how})", flush=True)
    trees = {"base": unpack(commit), "new": ROOT}
    with ThreadPoolExecutor() as both:  # Compile now, while nothing is timed.
        list(both.map(lambda tree: run_suite(tree, [], "--benchmark-disable"), trees.values()))
    if slow := judge(lambda side, only: run_suite(trees[side], only)):
        sys.exit(
            f"Over {THRESHOLD} times slower than the base: {', '.join(slow)}.\n"
            f"If that is intended, commit it, and put that commit in {RECORD}."
        )
    print("No solver is slower than the base.")


if __name__ == "__main__":
    main()

"""The commands of the manual's GitHub workflow, on a scratch repository."""

import os
import re
import shlex
import subprocess

from tests.support import ROOT, bench_here

# Takes one unit of the chosen type in each subsystem, and a second in the first few.
SOLVER = """
def solve(instance, options):
    return [
        [1 + (place < {doubled})] + [0] * (end - start - 1)
        for place, (start, end) in enumerate(instance.spans())
    ]
"""


def test_the_workflow_fails_a_solver_whose_designs_got_worse(tmp_path):
    page = (ROOT / "docs" / "comparing.md").read_text()
    script = re.search(r"- run: \|\n(.*?)```", page, re.DOTALL)[1]
    summary, repository = tmp_path / "summary.md", tmp_path / "repository"
    script = script.replace("$GITHUB_BASE_REF", "main").replace(
        "$GITHUB_STEP_SUMMARY", summary.as_posix()
    )
    repository.mkdir()

    def git(*words):
        # Inside a git hook, these variables would point at the project's own repository.
        clean = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
        subprocess.run(["git", *words], cwd=repository, env=clean, check=True, capture_output=True)

    (repository / "mine.py").write_text(SOLVER.format(doubled=5))
    git("init")
    git("add", "mine.py")
    git("-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "Base")
    git("update-ref", "refs/remotes/origin/main", "HEAD")
    (repository / "mine.py").write_text(SOLVER.format(doubled=0))
    codes = []
    for line in script.splitlines():
        program, *words = shlex.split(line.removesuffix("|| true"))
        if program == "git":
            git(*words)
        else:
            codes.append(bench_here(*words, cwd=repository).returncode)
    assert codes == [0, 0, 1]
    assert "**Failed:** mine's designs are worse on 33 of 33 instances" in summary.read_text()

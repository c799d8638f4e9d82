"""Sweeps, cross-validation, stored runs, statistics and reports."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from harness.analysis.comparison import Comparison, compare
    from harness.analysis.runs import Run, load_run
    from harness.designs.checking.check import Check, check
    from harness.designs.writing.saving import save_bill
    from harness.merging import merge
    from harness.progress import Progress
    from harness.report.contents import report_tables
    from harness.report.page import write_report
    from harness.studies.paper import rerun_paper
    from harness.sweep import run

__all__ = [
    "Check",
    "Comparison",
    "Progress",
    "Run",
    "check",
    "compare",
    "load_run",
    "merge",
    "report_tables",
    "rerun_paper",
    "run",
    "save_bill",
    "write_report",
]

# Each is imported on first use, so that workers and `bench --help` never wait for pandas.
_HOMES = {
    "Check": "designs.checking.check",
    "Comparison": "analysis.comparison",
    "Progress": "progress",
    "Run": "analysis.runs",
    "check": "designs.checking.check",
    "compare": "analysis.comparison",
    "load_run": "analysis.runs",
    "merge": "merging",
    "report_tables": "report.contents",
    "rerun_paper": "studies.paper",
    "run": "sweep",
    "save_bill": "designs.writing.saving",
    "write_report": "report.page",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    return getattr(import_module(f"harness.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

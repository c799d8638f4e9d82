"""The plots. They use matplotlib's figures alone, and leave a notebook's pyplot as it was."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from harness.analysis.statistics import gaps_to
from harness.formatting import text
from harness.judging.verdicts import OPTIMUM
from harness.report.gap_axis import gap_axis
from harness.report.solver_styles import SolverStyles as SolverStyles
from harness.report.solver_styles import styles as styles

_MOST_POINTS = 300  # A longer staircase is thinned, to keep the file small.
_LEGEND_WIDTH = 56  # The characters in a line of a legend.
_INCHES_A_LINE = 0.21  # The height that a figure gains for each further line of its legend.
MOST_PANELS = 12  # More panels in one figure would be too many to read.
_SETTINGS = {
    "text.parse_math": False,  # A name with $ in it stays a name.
    "text.usetex": False,
    "svg.hashsalt": "rapbench",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e4e4e4",
    "figure.constrained_layout.use": True,
}


@contextmanager
def drawing() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        yield


def _label(name: str) -> str:
    shown = text.printable(name)
    return shown if len(shown) <= 32 else f"{shown[:14]}…{shown[-16:]}"


def short_labels(names: Sequence[str]) -> list[str]:
    """Each name on one short line. Names that would then look alike are numbered."""
    labels = [_label(name) for name in names]
    return [
        label if labels.count(label) == 1 else f"{label} (solver {number})"
        for number, label in enumerate(labels, 1)
    ]


def legend_labels(
    names: Sequence[str], width: int = _LEGEND_WIDTH, noun: str = "solver"
) -> list[str]:
    """Each name in full, folded. Only a name too long for any legend is cut, and then numbered."""
    labels = []
    for number, name in enumerate(map(text.printable, names), 1):
        if len(name) > 4 * width:
            name = f"{name[:width]}…{name[-width:]} ({noun} {number})"
        labels.append("\n".join(name[at : at + width] for at in range(0, len(name), width)))
    return labels


def legend(figure: Figure, solvers: Sequence[str], solver_styles: SolverStyles) -> None:
    labels = {
        name: label
        for name, label in zip(solver_styles, legend_labels(list(solver_styles)), strict=True)
        if name in solvers
    }
    handles = [Line2D([], [], **solver_styles[name]) for name in labels]
    longest = max(map(len, labels.values()))
    columns = 3 if longest <= 16 else 2 if longest <= 28 else 1
    lines = sum(1 + label.count("\n") for label in labels.values()) / columns
    figure.set_figheight(figure.get_figheight() + _INCHES_A_LINE * max(0, lines - 2))
    box = figure.legend(
        handles, ["x"] * len(labels), loc="outside lower center", ncols=columns, frameon=False
    )
    for entry, label in zip(box.get_texts(), labels.values(), strict=True):
        entry.set_text(label)  # Given to `legend`, a name that starts with _ is dropped.


def captioned(figure: Figure, caution: str) -> Figure:
    """The figure with a caution above it, if there is one, since it travels without the page."""
    if caution:
        with drawing():
            figure.suptitle(text.printable(caution), fontsize="small", wrap=True)
    return figure


def log_axis(axis: Any, label: Any = text.figure) -> None:
    """Make an axis logarithmic, with more ticks to a decade the shorter its range is."""
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
    low, high = sorted(axis.get_view_interval())
    steps = (1,) if high / low > 50 else (1, 2, 5) if high / low > 4 else range(1, 10)
    axis.set_major_locator(LogLocator(subs=steps, numticks=9))
    axis.set_major_formatter(FuncFormatter(lambda value, _: label(value)))
    axis.set_minor_locator(NullLocator())


def _staircase(
    axes: Axes, values: np.ndarray, start: float, end: float, style: dict[str, Any]
) -> None:
    """The share of the values that are at most x."""
    finite = np.sort(values[np.isfinite(values)])
    places = np.unique(np.linspace(0, len(finite) - 1, min(len(finite), _MOST_POINTS)).astype(int))
    x = np.concatenate([[start], finite[places], [end]])
    share = np.searchsorted(finite, x, side="right") / len(values)
    axes.plot(x, 100 * share, drawstyle="steps-post", markevery=0.2, clip_on=False, **style)
    axes.set(xlim=(start, end), ylim=(0, 102))


def profile(ratios: pd.DataFrame, solver_styles: SolverStyles) -> Figure:
    """The performance profile, from `statistics.performance_ratios`."""
    with drawing():
        figure = Figure((5.6, 3.8))
        axes, values = figure.subplots(), ratios.to_numpy(dtype=float)
        end = 2 * values[np.isfinite(values)].max(initial=5)
        axes.set_xscale("log")
        for solver in ratios:
            _staircase(axes, ratios[solver].to_numpy(dtype=float), 1, end, solver_styles[solver])
        log_axis(axes.xaxis)
        axes.set(xlabel="within this factor of the fastest solver", ylabel="% of instances solved")
        legend(figure, list(ratios), solver_styles)
    return figure


def gaps(scores: pd.DataFrame, solver_styles: SolverStyles) -> Figure:
    with drawing():
        figure = Figure((5.6, 3.8))
        axes, percent = figure.subplots(), 100 * scores["gap"].fillna(np.inf)
        start, end = gap_axis(axes.xaxis, percent)
        for solver, own in percent.groupby(scores["solver"]):
            _staircase(axes, own.to_numpy(), start, end, solver_styles[solver])
        to = "optimum" if gaps_to(scores["gap_to"]) == OPTIMUM else "best design found"
        axes.set(xlabel=f"within this gap to the {to}, %", ylabel="% of solves")
        legend(figure, list(scores["solver"].unique()), solver_styles)
    return figure


def against_n(
    panels: dict[str, pd.DataFrame], column: str, solver_styles: SolverStyles, across: int
) -> Figure:
    """A column of the summary against n. A hollow marker has unsolved solves behind it."""
    timing, across = column != "nodes_mean", min(across, len(panels))
    down = math.ceil(len(panels) / across)
    values = pd.concat(rows[column] for rows in panels.values()) + (0 if timing else 1)
    heights = values.min(), values.max()  # All panels get one scale.
    with drawing():
        height = 0.9 + 2.3 * down
        if len(panels) == 1:
            height += 0.6
        figure = Figure((max(4.8, 3.0 * across), height))
        for place, (title, rows) in enumerate(panels.items(), 1):
            axes = figure.add_subplot(down, across, place)
            axes.update_datalim([(rows["n"].min(), each) for each in heights])
            axes.set_yscale("log")
            for solver, own in rows.groupby("solver"):
                y = own[column] if timing else own[column] + 1
                axes.plot(own["n"], y, markevery=1 + len(own) // 20, **solver_styles[solver])
                hollow: dict[str, Any] = solver_styles[solver] | {
                    "linestyle": "",
                    "markerfacecolor": "white",
                }
                if not own["complete"].all():
                    axes.plot(own["n"][~own["complete"]], y[~own["complete"]], **hollow)
            log_axis(axes.yaxis, text.seconds if timing else text.figure)
            if rows["n"].max() > 20 * rows["n"].min():
                log_axis(axes.xaxis)
            elif rows["n"].nunique() <= 6:
                axes.set_xticks(rows["n"].unique())
            else:
                axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
            axes.set_title(_label(title), fontsize="medium")
            axes.set(xlabel="subsystems, n", ylabel="median time" if timing else "mean nodes + 1")
        legend(
            figure,
            [name for rows in panels.values() for name in rows["solver"].unique()],
            solver_styles,
        )
    return figure


def render(figure: Figure, kind: str) -> bytes:
    """The figure as a file's bytes, without a date, so that the same run gives the same file."""
    content = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with drawing():
        figure.savefig(content, format=kind, dpi=150, metadata=undated)
    figure.set_layout_engine(
        "none"
    )  # The layout is now fixed, and another format need not redo it.
    return content.getvalue()


def save(figure: Figure, path: Path) -> None:
    path.write_bytes(render(figure, path.suffix.lower().lstrip(".")))

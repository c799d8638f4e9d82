"""`milp`'s whole model as a file for another solver, with a map from its columns to mixes."""

import csv
import io
import re
from collections.abc import Iterator
from decimal import Decimal
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple

from instances import InputError, Instance
from instances.evaluation.checkpoints import checkpoint
from instances.formats.writing import write_whole
from instances.model.assembly import CHOSEN_RELIABILITIES, STANDBY, TABLE_FEATURES
from solvers.common.stopping import SolveLimits, Stopped
from solvers.protocol import Options

if TYPE_CHECKING:
    from solvers.milp.export_model import ExportModel

_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}
_MAP_HEADINGS = ("column", "subsystem", "counts", "mix")
_STRATEGY_HEADING = "strategy"  # It follows the others, for an instance with the keys of format 3.
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # all but the tab and the line feed
_DECORATED_ROW = re.compile(r"\bc_[elu]_(\w+)_\b")  # Pyomo writes the row x as c_u_x_, for x <= …
# When maximising, this part of the time limit goes to finding a design to scale the objective by.
_SEEK_SHARE = 0.25


class Exported(NamedTuple):
    """What `export` wrote.

    Attributes:
        model: The path of the model's file.
        map: The path of the CSV file that gives each column's subsystem and counts, and for an
            instance of format 3 its strategy.
        columns: The number of columns that choose a mix.
        scale: When maximising, the reliability is exp(−objective / scale), or in a network
            1 − objective / scale. For least cost, the cost is objective / scale, and None
            stands for 1.
        notes: Sentences on how to read the model. They also head its file.
    """

    model: Path
    map: Path
    columns: int
    scale: Decimal | None
    notes: list[str]


def map_path(model: Path) -> Path:
    return model.parent / f"{model.name}.columns.csv"


def export(instance: Instance, path: str | PathLike[str], *, time_limit: float = 60) -> Exported:
    """Write an instance's MILP, over all undominated mixes, as a file for another solver.

    Args:
        instance: The problem to write.
        path: The model's file, which is replaced. The ending .lp gives LP format, and .mps free
            MPS. The map from columns to mixes goes beside it, as PATH.columns.csv.
        time_limit: The most seconds to spend on building the model.

    Returns:
        An `Exported`, with the paths `model` and `map`, the number of `columns`, the objective's
        `scale`, and `notes` on how to read the model.

    Raises:
        InputError: The path has another ending; a file that is no map has the map's name; the
            model outgrows the time limit or memory; a subsystem has no allowed mix; or no finite
            model would be faithful, as when maximising with a count that nothing bounds, or for
            a network whose answer another solver's tolerances would decide; or the design chooses
            reliabilities.
    """
    if instance.ranges:
        raise InputError(
            f"{instance.name} has {CHOSEN_RELIABILITIES}, which a linear model cannot hold; "
            "solve it with the solver continuous, or fix the reliabilities"
        )
    path = Path(path)
    ending = path.suffix.lower()
    if ending not in _COMMENT_MARKS:
        raise InputError(f"the model's file is {path}; end its name in .lp or .mps")
    if map_path(path).exists() and not _is_map(map_path(path)):
        raise InputError(
            f"the map would replace {map_path(path)}, which is no map; move it, or rename the model"
        )
    from solvers.milp import export_model

    solve_limits = SolveLimits(Options(time_limit=time_limit))
    try:
        with solve_limits.enforced():
            built = export_model.build(instance, solve_limits, _SEEK_SHARE * time_limit)
            table = _map(instance, built)
    except Stopped as stop:
        fault, cure = str(stop) or "its mixes do not fit in memory", ""
        if stop.status == "timeout":
            fault = f"its mixes take over {time_limit:g} s to list"
            cure = "raise the time limit, or "
        raise InputError(
            f"the model is too large: {fault}; {cure}lower the parts' max or max_units"
        ) from None
    notes = list(_notes(instance, built))
    heading = "".join(f"{_COMMENT_MARKS[ending]} {note}\n" for note in notes)
    write_whole(path, heading + _written(built, ending))
    write_whole(map_path(path), table)
    return Exported(path, map_path(path), sum(map(len, built.fronts)), built.scale, notes)


def _is_map(path: Path) -> bool:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        headings = file.readline().strip().replace('"', "")
    return headings.removesuffix(f",{_STRATEGY_HEADING}") == ",".join(_MAP_HEADINGS)


def _written(built: "ExportModel", ending: str) -> str:
    """The model's text in the format of the file ending, with our names for rows and columns."""
    from pyomo.common.log import LoggingIntercept
    from pyomo.repn.plugins.lp_writer import LPWriter
    from pyomo.repn.plugins.mps import ProblemWriter_mps

    options: dict[str, object] = {"labeler": lambda part: built.names.get(id(part), part.name)}
    writer = LPWriter()
    if ending == ".mps":  # To minimise is the default, and GLPK cannot read a file that says so.
        writer, options["skip_objective_sense"] = ProblemWriter_mps(int_marker=True), True
    built.model.name = "rapbench"
    # Pyomo warns of an objective of 0, which is right where all parts are free.
    with TemporaryDirectory() as folder, LoggingIntercept(io.StringIO(), "pyomo.core"):
        file = Path(folder, f"model{ending}")
        writer(built.model, str(file), lambda _: True, options)
        return _DECORATED_ROW.sub(r"\1", file.read_text())


def _notes(instance: Instance, built: "ExportModel") -> Iterator[str]:
    from solvers.milp.export_model import LOSS_CAP, TARGET_SIDE

    scale, hidden_failure = built.scale, built.hidden_failure
    yield "Each column mixN is 1 if its subsystem takes that mix."
    if scale is None:
        yield "The objective is the cost, in the instance's own units."
    elif instance.objective == "min-cost":
        yield f"The objective is the cost times {scale:e}, so the cost is objective / {scale:e}."
    elif hidden_failure:
        yield f"The objective is minimised, and the reliability is 1 - objective / {scale:e}."
    else:
        yield f"The objective is minimised, and the reliability is exp(-objective / {scale:e})."
        yield f"For an objective of {LOSS_CAP} or more, that is only an upper bound."
    if built.hidden_cost:
        step = instance.amounts["cost"].unit
        yield f"No scale is safe for these costs, whose steps of {float(step):g} are too fine."
        yield f"The usual tolerances can hide a cost of about {built.hidden_cost:.0e}."
        yield "For a proof, use bench solve with --solver 'milp[backend=NAME]'."
    if hidden_failure:
        if instance.target:
            yield f"Row target_1 is {TARGET_SIDE} * unreliability / (1 - target) <= {TARGET_SIDE}."
        yield "Columns flowN carry chance through the network."
        amount = f"{hidden_failure:.0e}"
        yield f"In them, the usual tolerances can hide a chance of failure of about {amount}."
    elif instance.target:
        yield f"Row target_1 is {TARGET_SIDE} * log(reliability) / log(target) <= {TARGET_SIDE}."
    yield "The solver's tolerances decide near ties: set its gaps to 0, and check its design."


def _escaped(control: re.Match[str]) -> str:
    return "\\0" if control[0] == "\0" else ascii(control[0])[1:-1]


def _strategy(instance: Instance, i: int, j: int) -> str:
    """How the spares of flat component j are held, in subsystem i."""
    if j in instance.by_count and instance.by_count[j].reliability is not None:
        return "by count"  # The user's table stands for whatever strategy it was worked out for.
    if not instance.waiting[j]:
        return "active"
    return "warm standby" if instance.dormancy.get(i) else "cold standby"


def _map(instance: Instance, built: "ExportModel") -> str:
    """The map as CSV. Users' names always follow a count, so none is taken for a formula."""
    text = io.StringIO()
    table = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    with_strategy = bool(instance.features & (TABLE_FEATURES - {STANDBY}))
    table.writerow([*_MAP_HEADINGS, _STRATEGY_HEADING] if with_strategy else _MAP_HEADINGS)
    mixes = ((i, mix) for i, front in enumerate(built.fronts) for mix in front)
    for place, (i, mix) in enumerate(mixes, 1):
        checkpoint()
        types, used = range(*instance.offsets[i : i + 2]), dict(mix.counts)
        parts = " + ".join(
            f"{count} x {instance.component_names.get(j, f'type {j - types.start + 1}')}"
            for j, count in sorted(mix.counts)
        )
        words = f"{parts} in {instance.subsystem_names.get(i, f'subsystem {i + 1}')}"
        counts = [used.get(j, 0) for j in types]
        row = [f"mix{place}", i + 1, str(counts), _CONTROL.sub(_escaped, words)]
        if with_strategy:  # A mix of several types is active, so any one of them tells.
            row.append(_strategy(instance, i, mix.counts[0][0]))
        table.writerow(row)
    content = text.getvalue()
    if content.isascii():
        return content
    return "\ufeff" + content  # Without a byte order mark, Excel misreads other characters.

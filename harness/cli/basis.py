"""`bench basis`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from harness.cli import flags

_MOST_MATRIX_COMPONENTS = 500
"""The files for 4ti2 hold dense matrices, whose size grows with the square of this number."""


def basis(
    file: flags.File,
    stem: Annotated[
        Path | None,
        Option("--4ti2", metavar="STEM", help="Also write STEM.mat and STEM.cost for 4ti2."),
    ] = None,
    *,
    reading: flags.ReadingFlags,
) -> None:
    """Print the Gröbner basis of Theorem 1 and its test set.

    \b
    Examples:
      bench basis examples/pump-station.json
      bench basis examples/pump-station.json --4ti2 pumps
    """
    import instances
    from harness.cli.printing.terminal import paragraph, say
    from instances.formats.writing import write_whole
    from instances.model.assembly import CHOSEN_RELIABILITIES, STANDBY, TABLE_FEATURES
    from instances.model.decimals import plain
    from solvers.catalogue.registry import BUILT_IN
    from solvers.groebner import basis as theorem  # This command is named `basis` too.

    instance = instances.load(file, target=1, **reading.keywords())  # No target affects it.
    # Any other feature beyond the paper's model, cold standby too, only gets a note below.
    if refused := instance.features & (TABLE_FEATURES - {STANDBY} | {CHOSEN_RELIABILITIES}):
        raise instances.InputError(
            f"{file} has {', '.join(sorted(refused))}, which the basis of Theorem 1 cannot take; "
            "use bench solve"
        )
    if stem is not None and len(instance.lower) > _MOST_MATRIX_COMPONENTS:
        raise instances.InputError(
            f"{file} has {len(instance.lower):,} components, far past 4ti2's reach; "
            f"give at most {_MOST_MATRIX_COMPONENTS}"
        )
    costs, names = instance.amounts["cost"], instance.component_names

    def type_name(subsystem: int, component: int) -> str:
        return names.get(component, f"type {component - instance.offsets[subsystem] + 1}")

    paragraph(
        f"Gröbner basis: {theorem.size(instance):,} binomials, leading term first. xi_j counts the "
        "j-th dearest type of subsystem i, ti_j is its room under max, di the subsystem's surplus, "
        f"and b the money left, in units of {plain(costs.unit)}."
    )
    if unsupported := instance.features - BUILT_IN["groebner"].supports:
        paragraph(f"This is the paper's model, and leaves out {', '.join(sorted(unsupported))}.")
    for element in theorem.binomials(instance):
        say(f"  {element}")
    say("Test set, reversed into the moves of the walk-back:")
    for element in theorem.binomials(instance):
        i = element.subsystem
        gained = type_name(i, element.gained)
        if element.lost is None:
            move = f"add {gained}"
        else:
            move = f"replace {type_name(i, element.lost)} by {gained}"
        subsystem = instance.subsystem_names.get(i, f"subsystem {i + 1}")
        say(f"  {subsystem}: {move} (cost +{plain(costs.value(element.price))})")
    if stem is not None:
        for ending, matrix in theorem.matrices(instance).items():
            write_whole(Path(f"{stem}.{ending}"), theorem.in_4ti2_format(matrix))
        may_overflow = theorem.needs_arbitrary_precision(instance)
        command = f"4ti2-groebner {'-p arbitrary ' if may_overflow else ''}{stem}"
        say(f"Wrote {stem}.mat and {stem}.cost, for `{command}`.")
        if may_overflow:
            say("It needs -p arbitrary: costs this long may overflow its 64-bit integers.")
        say("The columns are all x, then d, then t, then b.")

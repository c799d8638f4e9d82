"""The colour, marker and dashes of each solver, which are the same in all plots of a report."""

from collections.abc import Sequence
from itertools import count, product
from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgb
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from solvers.catalogue.registry import BUILT_IN

SolverStyles = dict[str, dict[str, Any]]

COLOURS = (
    # Okabe and Ito's colours, which the colour-blind can tell apart.
    *("#D55E00", "#CC79A7", "#0072B2", "#009E73", "#E69F00", "#56B4E9", "#000000"),
    # Those of the built-in heuristics and of a user's first solvers, which often share a plot.
    *("#7B2FBE", "#8C510A", "#6BAF1E", "#808080", "#E6194B", "#00207F", "#00A5A5", "#E65CE6"),
)
_SHAPES = "os^Dv<PX*h>dp"  # All are filled, so that a plot can also draw them hollow.
_LETTERS = "ABCEFGHJKLMNRSTUWYZ"  # those that look like none of the shapes
_DASHES = ("-", "--", "-.", ":")
_LEVELS = np.linspace(0, 0.9, 12)  # of red, green and blue, in further colours
_LUMA = np.array([0.299, 0.587, 0.114])  # what each of the three adds to a colour's lightness
_LIGHTEST = 0.68  # A lighter line is hard to see on white.


def styles(solvers: Sequence[str]) -> SolverStyles:
    """No two solvers share a colour or a marker. A built-in one has the same in every report."""
    fixed, spare = {name: place for place, name in enumerate(BUILT_IN)}, count(len(BUILT_IN))
    places = {name: fixed[name] if name in fixed else next(spare) for name in solvers}
    colours = _colours(1 + max(places.values(), default=0))
    return {
        name: {
            "color": colours[place],
            "marker": _marker(place),
            "linestyle": _DASHES[place % len(_DASHES)],
            "markersize": 5 if place < len(_SHAPES) else 7,
            "markeredgewidth": 1 if place < len(_SHAPES) else 0.5,
        }
        for name, place in places.items()
    }


def _colours(number: int) -> list[str]:
    """`COLOURS`, and then each time the colour that is furthest from all those before it."""
    candidates = np.array(list(product(_LEVELS, repeat=3)))
    candidates = candidates[candidates @ _LUMA <= _LIGHTEST]
    nearest = np.full(len(candidates), np.inf)
    colours: list[str] = []
    for place in range(number):
        furthest = to_hex(tuple(candidates[nearest.argmax()]))
        colours.append(COLOURS[place] if place < len(COLOURS) else furthest)
        nearest = np.minimum(nearest, np.linalg.norm(candidates - to_rgb(colours[-1]), axis=1))
    return colours


def _marker(place: int) -> str | Path:
    """A shape, then a letter when the shapes run out, and then a number."""
    if place < len(_SHAPES):
        return _SHAPES[place]
    place -= len(_SHAPES)
    sign = _LETTERS[place] if place < len(_LETTERS) else str(place - len(_LETTERS) + 1)
    outline = TextPath((0, 0), sign, usetex=False)
    centre = outline.get_extents().get_points().mean(axis=0)
    return outline.transformed(Affine2D().translate(*-centre))

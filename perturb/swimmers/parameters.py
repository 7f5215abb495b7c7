"""The table of a swimmer's parameters.

Validation, `Problem.parameters`, sweeps, laboratory units and the command line all read it. It imports no
numerical library, so that ``perturb --help`` is quick.
"""

import math
from dataclasses import dataclass

from perturb.support.dimensions import LENGTH, RATE, SPEED, Dimension
from perturb.support.limits import MAX_REACTIVITY, MAX_TRAP, MAX_TURNING, MIN_WIDTH


@dataclass(frozen=True, kw_only=True)
class Parameter:
    """One row of the table. Its values are in units R = D = 1."""

    range: tuple[float, float]  # of a finite value
    default: float | None  # None if it must be given
    dimension: Dimension
    help: str  # of its option on the command line
    lab_name: str | None = None  # in laboratory units, if it differs
    mild: float | None = None  # a value that needs no special resolution
    per_wall: bool = False  # whether each wall has a value of its own


TURNING = {
    "gamma": Parameter(
        range=(0, MAX_TURNING),
        default=None,
        dimension=RATE,
        help="rotational diffusivity D_rot R²/D; exact, as a decimal or a fraction",
        lab_name="D_rot",
        mild=1,
    ),
    "omega": Parameter(
        range=(-MAX_TURNING, MAX_TURNING),
        default=0,
        dimension=RATE,
        help="chirality: angular velocity of the heading",
    ),
    "tumble": Parameter(
        range=(0, MAX_TURNING),
        default=0,
        dimension=RATE,
        help="rate at which the heading is drawn anew",
        mild=1,
    ),
}
"""How the heading changes: the fields of a `Swimmer`."""

CONFINING = {
    "trap": Parameter(
        range=(-MAX_TRAP, MAX_TRAP),
        default=0,
        dimension=RATE,
        help="the drift is -TRAP times the position",
        mild=0,
    ),
    "reactivity": Parameter(
        range=(0, MAX_REACTIVITY),
        default=math.inf,
        dimension=SPEED,
        help="flux over density at the walls, or at each (left or inner first): "
        "inf absorbs, 0 is a hard wall",
        per_wall=True,
    ),
    "inner": Parameter(
        range=(MIN_WIDTH, 1 - MIN_WIDTH),
        default=None,
        dimension=LENGTH,
        help="inner radius of the annulus",
        mild=0.5,
    ),
}
"""What holds the swimmer: the fields of a `Confinement`, beside its shape."""

PARAMETERS = TURNING | CONFINING

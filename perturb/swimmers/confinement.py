"""What holds a swimmer: the shape of its domain, how each wall reacts, and a trap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import sympy

from perturb.support.errors import InputError
from perturb.support.inputs import exact, is_infinity, quoted, require, require_range
from perturb.support.start import Start
from perturb.support.types import Real
from perturb.swimmers.current import PLACE, SWIMMING, Drift
from perturb.swimmers.parameters import CONFINING

Shape: TypeAlias = Literal["disk", "slab", "annulus"]
Reactivities: TypeAlias = Real | Sequence[Real]

_WALLS = {"disk": ("wall",), "slab": ("left", "right"), "annulus": ("inner", "outer")}


@dataclass(frozen=True)
class Confinement:
    """Exact, in units R = D = 1. The default is the paper's: the absorbing disk, with no trap.

    ``reactivity`` has one entry a wall, by ascending r or x. ``inner`` is the annulus's inner radius.
    """

    shape: Shape = "disk"
    reactivity: tuple[sympy.Expr, ...] = (sympy.oo,)
    trap: sympy.Rational = sympy.S.Zero
    inner: sympy.Rational = sympy.S.Zero

    @property
    def velocity(self) -> sympy.Expr:
        """The current is this times the density, less its gradient. Every force is stated here alone."""
        return SWIMMING - self.trap * PLACE

    @cached_property
    def drift(self) -> Drift:
        return Drift.of(self.velocity)

    @classmethod
    def of(
        cls, shape: Shape, reactivity: Reactivities = math.inf, trap: Real = 0, inner: Real = 0
    ) -> "Confinement":
        """From what a user passed."""
        walls = reactivities(shape, reactivity)
        for finite in set(walls) - {sympy.oo}:
            _require_in_range("reactivity", finite)
        result = cls(shape, walls, exact(trap, "trap"), exact(inner, "inner"))
        for name, row in CONFINING.items():
            if not row.per_wall and (name != "inner" or shape == "annulus"):
                _require_in_range(name, getattr(result, name))
        return result

    def parameters(self) -> dict[str, sympy.Expr]:
        """One number for each name. A wall that does not absorb at once has one like ``reactivity_left``."""
        shared = {name: getattr(self, name) for name, row in CONFINING.items() if not row.per_wall}
        return shared | {f"reactivity_{wall}": x for wall, x in self.walls.items() if x != sympy.oo}

    def replace(self, **parameters: Any) -> "Confinement":
        """With other values of `parameters`, validated."""
        walls = [parameters.pop(f"reactivity_{wall}", x) for wall, x in self.walls.items()]
        kept: dict[str, Any] = {name: getattr(self, name) for name in CONFINING} | {"reactivity": walls}
        return Confinement.of(self.shape, **kept | parameters)

    @property
    def coordinate(self) -> str:
        """The one that runs across the walls."""
        return "x" if self.shape == "slab" else "r"

    @property
    def low(self) -> sympy.Rational:
        """Where that coordinate begins. It ends at 1."""
        return sympy.S.NegativeOne if self.shape == "slab" else self.inner

    @property
    def walls(self) -> dict[str, sympy.Expr]:
        """The reactivity of each wall, by name."""
        return dict(zip(_WALLS[self.shape], self.reactivity, strict=True))

    @property
    def wall_places(self) -> tuple[sympy.Rational, ...]:
        return (sympy.S.One,) if self.shape == "disk" else (self.low, sympy.S.One)

    @property
    def is_closed(self) -> bool:
        return not any(self.reactivity)

    @property
    def is_round(self) -> bool:
        return self.shape != "slab"

    @property
    def only_absorbs(self) -> bool:
        """Then L0 is symmetric but for chirality, and L1 antisymmetric."""
        return not self.drift and all(reactivity == sympy.oo for reactivity in self.reactivity)

    @property
    def has_inversion(self) -> bool:
        """Whether x -> -x, with the heading reversed, leaves the walls and the current as they are."""
        return not self.is_round and self.reactivity == self.reactivity[::-1] and self.drift.is_odd

    @property
    def unlike_paper(self) -> str:
        """The end of a sentence that refuses what only the paper's problem has."""
        if self.shape != "disk":
            return f"to the {self.shape}"
        return "with a trap" if self.trap else "with a finite reactivity"

    def measure(self, place: sympy.Expr) -> sympy.Expr:
        """The weight of r or x in an integral, with the 2 pi along the walls left out."""
        return place if self.is_round else sympy.S.One

    @property
    def volume(self) -> sympy.Rational:
        # The measure is linear, so the midpoint rule is exact.
        return (1 - self.low) * self.measure((1 + self.low) / 2)

    @property
    def centre_of_mass(self) -> sympy.Rational:
        """The mean of r or x."""
        return (1 - self.low**3) / (3 * self.volume) if self.is_round else sympy.S.Zero

    def is_isotropic(self, start: Start) -> bool:
        """Whether only l = 0 of the channel j = 0 is fed: at the centre of a disk, or under an average."""
        return start.theta is None or (self.is_round and not start.r)

    def place(self, start: Start) -> sympy.Rational | None:
        """The start's r or x, which must lie inside; None if it is uniform."""
        require(start, Start, "start")
        if self.shape == "slab":
            for name in ("r", "phi"):
                if getattr(start, name):
                    raise InputError(name, "is not a coordinate of the slab, whose start has x")
            return None if start.r is None else start.x or sympy.S.Zero
        if start.x is not None:
            raise InputError("x", f"is a coordinate of the slab only; a start in the {self.shape} has r")
        if start.r is not None and self.inner and start.r <= self.inner:
            raise InputError(
                "r", f"must lie inside the annulus, {float(self.inner):g} < r < 1; got {float(start.r):.10g}"
            )
        return start.r

    def wall_distance(self, start: Start) -> float:
        """The least distance of the start from a wall."""
        place = self.place(start)
        return 0.0 if place is None else float(min(abs(wall - place) for wall in self.wall_places))


def _require_in_range(name: str, value: sympy.Expr) -> None:
    require_range(float(value), name, *CONFINING[name].range)


def reactivities(shape: Shape, given: Reactivities) -> tuple[sympy.Expr, ...]:
    """One exact number for each wall. A single one stands for all."""
    count = len(_WALLS[shape])
    values = np.array(given, dtype=object, ndmin=1).tolist()
    if len(values) not in (1, count):
        wanted = "one value" + (f", or two: {', '.join(_WALLS[shape])}" if count == 2 else "")
        raise InputError("reactivity", f"takes {wanted}; got {quoted(given)}")
    walls = tuple(sympy.oo if is_infinity(x) else exact(x, "reactivity") for x in values)
    require_range(float(min(walls)), "reactivity", 0, math.inf)
    return walls * (count // len(walls))


PAPER = Confinement()

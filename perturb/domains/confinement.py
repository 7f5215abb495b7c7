"""What holds a swimmer: the shape of its domain, how each wall reacts, and a trap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import sympy

from perturb.support.errors import InputError
from perturb.support.inputs import exact, quoted, require_range
from perturb.support.limits import MAX_REACTIVITY, MAX_TRAP, MIN_WIDTH
from perturb.support.start import Start
from perturb.support.types import Real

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

    @classmethod
    def of(
        cls, shape: Shape, reactivity: Reactivities = math.inf, trap: Real = 0, inner: Real = 0
    ) -> "Confinement":
        """From what a user passed. A single reactivity stands for every wall."""
        count = len(_WALLS[shape])
        is_list = isinstance(reactivity, list | tuple) or np.ndim(np.asarray(reactivity, object)) > 0
        given = list(reactivity) if is_list else [reactivity]  # type: ignore[arg-type]
        if len(given) not in (1, count):
            wanted = "one value" + (f", or two: {', '.join(_WALLS[shape])}" if count == 2 else "")
            raise InputError("reactivity", f"takes {wanted}; got {quoted(reactivity)}")
        walls = tuple(map(_reactivity, given)) * (count // len(given))
        result = cls(shape, walls, exact(trap, "trap"), exact(inner, "inner"))
        require_range(float(result.trap), "trap", -MAX_TRAP, MAX_TRAP)
        if shape == "annulus":
            require_range(float(result.inner), "inner", MIN_WIDTH, 1 - MIN_WIDTH)
        return result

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
        return (self.low, sympy.S.One)[-len(self.reactivity) :]

    @property
    def is_closed(self) -> bool:
        return not any(self.reactivity)

    def place(self, start: Start) -> sympy.Rational | None:
        """The start's r or x, which must lie inside; None if it is uniform."""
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


def _reactivity(value: object) -> sympy.Expr:
    is_named = isinstance(value, str) and value.strip().lower() in ("inf", "+inf", "infinity", "oo")
    if is_named or (not isinstance(value, str | list | tuple | np.ndarray) and value == math.inf):
        return sympy.oo
    number = exact(value, "reactivity")
    require_range(float(number), "reactivity", 0, MAX_REACTIVITY)
    return number


PAPER = Confinement()

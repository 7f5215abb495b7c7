"""Modes, and the cutoffs that keep finitely many of them."""

from dataclasses import dataclass
from typing import Any

from perturb.support.errors import InputError
from perturb.support.frozen import set_fields
from perturb.support.inputs import integer, quoted
from perturb.support.limits import MAX_INDEX, MAX_MODES

Mode = tuple[int, int]
"""A radial index n, from 1, and the index l of a harmonic."""


@dataclass(frozen=True, init=False)
class Cutoffs:
    """The truncated Bessel basis of arXiv:2306.12702.

    Parameters
    ----------
    n_max : int
        Radial modes per l.
    l_max : int
        Largest ``|l|``. A channel holds ``n_max (2 l_max + 1)`` modes, at most 20,000.
    j_max : int, optional
        Largest ``|j|`` in a density; by default ``l_max``.

    Examples
    --------
    >>> perturb.Cutoffs(8, 7)
    Cutoffs(n_max=8, l_max=7, j_max=7)
    """

    n_max: int
    l_max: int
    j_max: int

    def __init__(self, n_max: int, l_max: int, j_max: int | None = None) -> None:
        set_fields(self, n_max=integer(n_max, "n_max", 1, MAX_INDEX))
        set_fields(self, l_max=integer(l_max, "l_max", 0, MAX_INDEX))
        set_fields(self, j_max=self.l_max if j_max is None else integer(j_max, "j_max", 0, MAX_INDEX))
        if self.size > MAX_MODES:
            raise InputError("n_max", f"these cutoffs give {self.size} modes, past the limit of {MAX_MODES}")

    @property
    def size(self) -> int:
        """The number of modes in one channel."""
        return self.n_max * (2 * self.l_max + 1)


def mode_label(mode: Any, name: str = "mode") -> tuple[int, int]:
    """A validated pair ``(n, l)``."""
    try:
        n, l = mode
    except (TypeError, ValueError):
        raise InputError(name, f"must be a pair (n, l); got {quoted(mode)}") from None
    return integer(n, name, 1, MAX_INDEX), integer(l, name, -MAX_INDEX, MAX_INDEX)

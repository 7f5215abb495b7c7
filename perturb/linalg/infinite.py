"""An untruncated pencil as a proof needs it: exact finite sections, and inequalities for all the rest."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

from perturb.linalg.pencil import BallMatrix, Pencil
from perturb.support.types import Array


@dataclass(frozen=True, eq=False)
class Section:
    """Rows and columns of the infinite matrices, one for each of the ``labels``.

    No entry of a row or a column that is marked in ``inner`` lies outside the section.
    """

    pencil: Pencil
    labels: list[tuple[int, int]]
    inner: Array


class InfinitePencil(Protocol):
    """``a0 + p a1`` and ``mass`` as bounded operators on l², in a complete orthonormal basis.

    Whoever implements this vouches for the hypotheses H1 to H3 of docs/proof.md, for all u and v in l²:

    1. ``mass`` is real, symmetric and positive, and ``u* mass u <= poincare² |u|²``.
    2. ``a1`` is real and antisymmetric, and ``|v* a1 u|² <= |u|² v* mass v``.
    3. With U the `head` of a rate, and ``0 <= shift < rate``,
       ``Re u* a0 u - shift (u* mass u - |U* u|²) >= (1 - shift / rate) |u|²``.
    """

    @property
    def poincare(self) -> Fraction:
        """The constant of the first hypothesis."""

    def section(self, degree: int) -> Section:
        """A higher degree holds more, and every function is inner from some degree on."""

    def head_degree(self, rate: int) -> int:
        """A degree whose section holds the whole head of this rate."""

    def head(self, rate: int, degree: int) -> BallMatrix:
        """U, real, in the rows of that section and at flint's precision. Most of its columns are empty."""

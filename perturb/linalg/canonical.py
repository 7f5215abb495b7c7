"""From Bloch's effective matrix to the canonical one, which is Hermitian if the operator is.

Bloch's recursion gives the series X of right vectors and H of the small matrix. On the transposed problem it
gives the series Y of left vectors. With their overlap S = Y X, the canonical basis is X S^(-1/2), and in it

    H_canonical = S^(1/2) H S^(-1/2)

For a Hermitian operator this is the matrix of Schrieffer and Wolff (Bravyi, DiVincenzo and Loss, 2011).
A series is the list of its coefficients, which are matrices in any arithmetic.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Protocol, Self, TypeVar


class Coefficient(Protocol):
    """A matrix for which ``*`` is the matrix product, as it is for FLINT's."""

    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __neg__(self) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __truediv__(self, divisor: int, /) -> Self: ...


M = TypeVar("M", bound=Coefficient)


def product(left: Sequence[M], right: Sequence[M]) -> list[M]:
    """The product of two series, as far as both are known."""
    length = min(len(left), len(right))
    return [reduce(add, (left[k] * right[q - k] for k in range(q + 1))) for q in range(length)]


def canonical(overlap: Sequence[M], bloch: Sequence[M]) -> tuple[list[M], list[M]]:
    """The canonical matrix, and S^(-1/2). The overlap S must start with the identity."""
    root, inverse_root = [overlap[0]], [overlap[0]]
    for q in range(1, len(overlap)):
        # Order q of root * root = S, and then of root * inverse_root = 1.
        rest = overlap[q]
        for k in range(1, q):
            rest = rest - root[k] * root[q - k]
        root.append(rest / 2)
        inverse_root.append(-reduce(add, (root[k] * inverse_root[q - k] for k in range(1, q + 1))))
    return product(product(root, bloch), inverse_root), inverse_root

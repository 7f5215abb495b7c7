"""Matrices from forms: each is a sum of Kronecker products, with a factor for each coordinate."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from perturb.linalg.arithmetic import Arithmetic, Entries, Sparse
from perturb.linalg.arrays import dense_product
from perturb.operators.bases.axis import Axis
from perturb.operators.bases.polynomials import Polynomials
from perturb.operators.coefficients import in_arithmetic, separated, values
from perturb.operators.weak_form import Forms, Pairing
from perturb.support.errors import AccuracyError, InputError
from perturb.support.limits import MAX_OPERATOR_ENTRIES
from perturb.support.types import Array


class Piece(NamedTuple):
    """A pairing with a function of each coordinate, and a ``joint`` one of both, which is usually 1."""

    pairing: Pairing
    functions: tuple[sp.Expr, ...]
    joint: sp.Expr


def pieces_by_factor(
    forms: Forms, places: Sequence[sp.Symbol], parameters: Sequence[sp.Symbol]
) -> dict[sp.Expr, list[Piece]]:
    """The pieces that each function of the parameters multiplies."""
    found = defaultdict(list)
    groups = [*([x] for x in places or [sp.Dummy()]), parameters]
    for pairing, coefficient in forms.items():
        for *functions, of_parameters, joint in separated(coefficient, groups):
            if joint.has(*parameters):
                raise InputError(
                    "operator",
                    f"holds {joint!s:.60}, which is no sum of functions of the parameter times functions "
                    "of the coordinates. Only spectrum, solve and evolve, which fix its value, allow that",
                )
            functions = [_without_false_poles(function) for function in functions]
            is_polynomial = of_parameters.is_polynomial(*parameters)
            for term in sp.Add.make_args(sp.expand(of_parameters) if is_polynomial else of_parameters):
                share, factor = term.as_independent(*parameters, as_Add=False)
                if functions[0] != 0:
                    found[factor].append(Piece(pairing, (share * functions[0], *functions[1:]), joint))
    return found


def _without_false_poles(function: sp.Expr) -> sp.Expr:
    """A weight cancels the poles at a singular end, and what is then a polynomial has a banded matrix."""
    symbols = function.free_symbols
    if function.is_polynomial(*symbols) or not function.is_rational_function(*symbols):
        return function
    cancelled = sp.cancel(function)
    return cancelled if cancelled.is_polynomial(*symbols) else sp.factor(cancelled)


@dataclass(frozen=True, eq=False)
class Products:
    """Products of one function on each axis, for each unknown. ``is_kept`` is shaped (unknowns, *counts)."""

    axes: tuple[Axis, ...]
    degrees: tuple[int, ...]
    is_kept: Array

    @cached_property
    def size(self) -> int:
        return int(self.is_kept.sum())

    @cached_property
    def _places(self) -> Array:
        """The row of each product in the matrices, or -1, shaped (unknowns, all products)."""
        places = np.where(self.is_kept.ravel(), np.cumsum(self.is_kept) - 1, -1)
        return places.reshape(len(self.is_kept), -1)

    def matrix(self, numbers: Arithmetic, pieces: Sequence[Piece]) -> Sparse:
        nothing = np.zeros(0, int)
        parts = [Entries(nothing, nothing, nothing), *(self._entries(numbers, piece) for piece in pieces)]
        matrix = numbers.matrix(self.size, *Entries.joined(parts))
        return matrix.merged() if hasattr(matrix, "merged") else matrix

    def _entries(self, numbers: Arithmetic, piece: Piece) -> Entries:
        if piece.joint != 1:
            factors = [self._jointly(numbers, piece)]
        elif self.axes:
            factors = [self._along(numbers, k, piece) for k in range(len(self.axes))]
        else:
            factors = [Entries.of_dense(np.array([[in_arithmetic(numbers, piece.functions[0])]]))]
        first, last = factors[0], factors[-1]
        rows, cols = first.rows, first.cols
        picks: tuple[Array, ...] = (np.arange(len(rows)),)
        if len(factors) == 2:
            _require_room(len(first.rows) * len(last.rows))
            picks = np.divmod(np.arange(len(first.rows) * len(last.rows)), len(last.rows))
            count = self.is_kept.shape[-1]
            rows = first.rows[picks[0]] * count + last.rows[picks[1]]
            cols = first.cols[picks[0]] * count + last.cols[picks[1]]
        rows, cols = self._places[piece.pairing.row, rows], self._places[piece.pairing.unknown, cols]
        # Products of balls are costly, so they are formed only where both functions are kept.
        is_kept = (rows >= 0) & (cols >= 0)
        shares = [factor.values[pick[is_kept]] for factor, pick in zip(factors, picks, strict=True)]
        return Entries(rows[is_kept], cols[is_kept], math.prod(shares[1:], start=shares[0]))

    def _along(self, numbers: Arithmetic, k: int, piece: Piece) -> Entries:
        axis, end, function = self.axes[k], piece.pairing.end, piece.functions[k]
        if end is None or end[0] != k:
            return axis.matrix(numbers, self.degrees[k], piece.pairing.orders[k], function)
        assert isinstance(axis, Polynomials)
        at_end, weight = axis.at_end(numbers, end[1])
        share = in_arithmetic(numbers, function * weight / abs(axis.scale))
        return Entries.of_dense(np.outer(at_end, at_end) * share)

    def _jointly(self, numbers: Arithmetic, piece: Piece) -> Entries:
        """By quadrature in both coordinates, which gives a full matrix."""
        first, last = self.is_kept.shape[1:]
        _require_room((first * last) ** 2)
        nodes, pairs = [], []
        for axis, degree, orders in zip(self.axes, self.degrees, piece.pairing.orders, strict=True):
            its_nodes, tests, trials = axis.at_nodes(numbers, degree, orders)
            nodes.append(its_nodes)
            pairs.append((tests[:, None] * trials).reshape(-1, len(its_nodes)))
        grid = {self.axes[0].symbol: nodes[0][:, None], self.axes[1].symbol: nodes[1]}
        coefficient = values(numbers, sp.Mul(*piece.functions, piece.joint), grid)
        integrals = dense_product(dense_product(pairs[0], coefficient), pairs[1].T)
        by_functions = integrals.reshape(first, first, last, last).transpose(0, 2, 1, 3)
        return Entries.of_dense(by_functions.reshape(first * last, first * last))


def _require_room(entries: int) -> None:
    if entries > MAX_OPERATOR_ENTRIES:
        raise AccuracyError(
            f"this needs matrices past the limit of {MAX_OPERATOR_ENTRIES:,} entries. Coefficients that are "
            "polynomials or harmonics need far fewer; so do fewer digits"
        )

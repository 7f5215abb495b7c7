"""The scalar function f whose zeros are the eigenvalues, and enclosures of its derivatives.

With ``T = a0 + p a1 - rate mass``, it is defined by ``T x = f e`` and ``x = 1`` at the pivot, whose unit
vector is e. A derivative is named by its variables: "" is f itself, "e" is by the rate and "p" by p.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import acb, arb
from scipy.sparse.linalg import splu

from perturb.linalg.arrays import midpoints
from perturb.linalg.infinite import InfinitePencil, Section
from perturb.linalg.pencil import BallMatrix
from perturb.linalg.solve import PreciseSolver
from perturb.solvers.proof.bounds import length, next_degree, within
from perturb.solvers.proof.inverse import shift_for
from perturb.support.limits import MAX_PROOF_DEGREE
from perturb.support.precision import Ball, to_ball
from perturb.support.progress import ongoing
from perturb.support.types import Array

# Each derivative of x solves T u = source + (that derivative of f) e, and vanishes at the pivot.
# A source is a sum of terms: a factor, a matrix, and the earlier derivative that it multiplies.
_SOURCES: dict[str, list[tuple[int, str, str]]] = {
    "": [],
    "e": [(1, "mass", "")],
    "p": [(-1, "a1", "")],
    "ee": [(2, "mass", "e")],
    "ep": [(1, "mass", "p"), (-1, "a1", "e")],
}


@dataclass(frozen=True)
class Solution:
    """Of an approximate u: its ``norm``, and ``T u - source`` at the pivot (``value``) and elsewhere."""

    norm: arb
    value: Ball
    residual: arb


@dataclass(frozen=True)
class Jet:
    """Approximate derivatives of x at one point, and the norm of the pivot's row of T there."""

    solutions: dict[str, Solution]
    row: arb
    poincare: arb

    def enclosures(self, bound: arb, spread: arb) -> dict[str, acb]:
        """The derivatives of f wherever T is within ``spread`` of this one and ``bound`` holds: step 2."""
        norms = {"a1": self.poincare, "mass": self.poincare**2}
        errors: dict[str, arb] = {}
        values = {}
        for name, u in self.solutions.items():
            # By how much T u - source can differ from the one that was measured.
            inherited = sum(abs(factor) * norms[matrix] * errors[of] for factor, matrix, of in _SOURCES[name])
            slack = spread * u.norm + inherited
            errors[name] = bound * (u.residual + slack)
            values[name] = u.value + within(slack + (self.row + spread) * errors[name])
        return values


class Reduction:
    """The choice of a pivot near one eigenvalue, and a section that grows as more digits are asked."""

    def __init__(self, operator: InfinitePencil, p: complex, rate: complex) -> None:
        self.operator = operator
        degree = operator.head_degree(2 * shift_for(p, rate)) + 12 + math.ceil(abs(p) / 2)
        self.first_degree = self.degree = min(degree, MAX_PROOF_DEGREE)
        self._section = section = operator.section(self.degree)
        # Inverse iteration finds the eigenvector's largest entry. A poor pivot can only make the proof fail.
        factors = splu((section.pencil.at(p) - (rate + 1e-12j * abs(rate)) * section.pencil.mass).tocsc())
        x = factors.solve(factors.solve(np.random.default_rng(0).normal(size=section.pencil.size) + 0j))
        inner = np.flatnonzero(section.inner)  # only these have their whole row and column in the section
        self.pivot = section.labels[inner[np.argmax(abs(x[inner]))]]

    def jet(self, p: Ball, rate: Ball, names: Sequence[str], precise: Sequence[str], goal: arb) -> Jet:
        """The named derivatives. The degree rises, up to its limit, until the precise ones meet the goal."""
        for _ in ongoing("proof: residuals"):
            system = _System(self._section, self.pivot, p, rate)
            if all(system.solution(name).residual < goal for name in precise):
                break
            if (finer := next_degree(self.degree)) is None:
                break
            self.degree = finer
            self._section = self.operator.section(finer)
        solutions = {name: system.solution(name) for name in _SOURCES if name in names}
        return Jet(solutions, system.row, to_ball(self.operator.poincare))


class _System:
    """T at one point and in one section, which solves for each derivative once."""

    def __init__(self, section: Section, pivot: tuple[int, int], p: Ball, rate: Ball) -> None:
        _, a1, mass = section.pencil.balls()
        self._matrices = {"a1": a1, "mass": mass}
        self._t = t = section.pencil.ball_at(p) - mass * rate
        self._pivot = section.labels.index(pivot)
        self._free = free = section.inner & (np.arange(t.size) != self._pivot)
        places = np.cumsum(free) - 1  # of the free functions, in the minor
        kept = free[t.rows] & free[t.cols]
        minor = BallMatrix(int(free.sum()), places[t.rows[kept]], places[t.cols[kept]], t.values[kept])
        self._solver = PreciseSolver(minor)
        self._known: dict[str, tuple[Array, Solution]] = {}
        self.row = length(t.values[t.rows == self._pivot])  # a difference of matrices has one entry a place

    def solution(self, name: str) -> Solution:
        return self._solved(name)[1]

    def _solved(self, name: str) -> tuple[Array, Solution]:
        if name not in self._known:
            u, source = np.full((2, self._t.size), arb(0), dtype=object)
            u[self._pivot] = arb(0 if name else 1)  # x is 1 there, so its derivatives are 0
            for factor, matrix, of in _SOURCES[name]:
                source = source + (self._matrices[matrix] @ self._solved(of)[0]) * factor
            u[self._free] = self._solver.solve(midpoints(source - self._t @ u)[self._free])
            rest = self._t @ u - source
            residual = length(np.delete(rest, self._pivot))
            self._known[name] = u, Solution(length(u), rest[self._pivot], residual)
        return self._known[name]

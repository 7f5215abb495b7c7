"""Exceptional points of a pencil with a second parameter q, in float64.

The matrix H(p, q) - eigenvalue * mass, bordered by one row and one column, yields a scalar g that
vanishes with its determinant. An exceptional point solves g = dg/d(eigenvalue) = 0. For real pencils these
two equations in (eigenvalue, p, q) define a curve that is smooth through the folds and cusps of its shadow
in the (q, p) plane.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from perturb.support.errors import AccuracyError


class Curve(ABC):
    """The equations of a pencil's exceptional points, each of which is (eigenvalue, p, q)."""

    mass: Any

    @abstractmethod
    def linearized(self, point: np.ndarray) -> tuple[Any, tuple[Any, ...]]:
        """The matrix less the eigenvalue times the mass, and its slopes in the three coordinates."""

    def equations(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """g and its derivative in the eigenvalue, and their 2 x 3 Jacobian."""
        shifted, slopes = self.linearized(point)
        matrix = sparse.csc_array(shifted)
        size = matrix.shape[0]
        # The best borders are the singular vectors of the smallest singular value; a shift keeps them finite.
        inverse = splu(matrix + 1e-5 * (1 + abs(point[0])) * sparse.csc_array(self.mass))
        column = np.random.default_rng(0).standard_normal(size).astype(matrix.dtype)
        for _ in range(2):
            row = inverse.solve(column)
            row /= np.linalg.norm(row)
            column = inverse.solve(row, "H")
            column /= np.linalg.norm(column)
        bordered = splu(
            sparse.block_array([[matrix, column[:, None]], [row.conj()[None], None]], format="csc")
        )
        # [[T, column], [row*, 0]] (x, g) = (0, 1) defines g, and y solves the transposed system.
        last = np.append(np.zeros(size, matrix.dtype), 1)
        solution = bordered.solve(last)
        x, y = solution[:-1], bordered.solve(last, "T")[:-1]
        # With T' the slope of T in a coordinate, dg = -y T' x. dx and dy are slopes in the eigenvalue.
        dx = bordered.solve(np.append(self.mass @ x, 0))[:-1]
        dy = bordered.solve(np.append(self.mass.T @ y, 0), "T")[:-1]
        jacobian = -np.array([[y @ (a @ x), dy @ (a @ x) + y @ (a @ dx)] for a in slopes]).T
        return np.array([solution[-1], jacobian[0, 0]]), jacobian

    def newton_step(self, point: np.ndarray, normal: np.ndarray) -> np.ndarray:
        values, jacobian = self.equations(point)
        return np.linalg.solve(np.vstack([jacobian, normal]), np.append(values, 0))

    def correct(self, point: np.ndarray, normal: np.ndarray) -> np.ndarray | None:
        """The solution near `point` in the plane through it with this normal; None if Newton's fails."""
        last = np.inf
        for _ in range(12):
            try:
                step = self.newton_step(point, normal)
            except (np.linalg.LinAlgError, RuntimeError):  # numpy's and SuperLU's word for singular
                return None
            point, size = point - step, float(abs(step / (1 + abs(point))).max())
            if size < 1e-10:
                return point
            if not size < last:
                return None
            last = size
        return None

    def tangent(self, point: np.ndarray) -> np.ndarray:
        """Along the curve, so at right angles to both gradients."""
        return np.cross(*self.equations(point)[1])


@dataclass(frozen=True)
class Surface(Curve):
    """The sparse matrices of (a0 + p a1 + q a2) x = eigenvalue mass x."""

    a0: Any
    a1: Any
    a2: Any
    mass: Any

    def linearized(self, point: np.ndarray) -> tuple[Any, tuple[Any, ...]]:
        slopes = (-self.mass, self.a1, self.a2)
        return self.a0 + sum(x * slope for x, slope in zip(point, slopes, strict=True)), slopes


def dot(a: np.ndarray, b: np.ndarray) -> float:
    """The real scalar product of two directions, in which a complex eigenvalue counts as two coordinates."""
    return float(np.vdot(a, b).real)


FIXED_P, FIXED_Q = np.eye(3)[1:]
_METRIC = np.array([0.1, 1.0, 1.0])  # eigenvalues are the largest of the three coordinates


def trace(
    surface: Curve, point: np.ndarray, along: np.ndarray, longest: float, keeps_sign: bool = True
) -> Iterator[np.ndarray]:
    """Successive points of a real curve by pseudo-arclength steps, setting out roughly `along`.

    If p ``keeps_sign``, a step never more than halves it.
    The iteration ends where float64 can take no further step.
    """
    # The cross product of the gradients orients the curve, and oppositely so on the two sides of a narrow
    # tongue. With its sign fixed at the start, a jump to the other side shows as a reversal.
    sign = np.copysign(1, dot(surface.tangent(point) * _METRIC, along * _METRIC))

    def direction(at: np.ndarray, before: np.ndarray) -> np.ndarray:
        tangent = surface.tangent(at) * _METRIC
        if np.iscomplexobj(tangent):  # then the gradients give no orientation, and it goes on as before
            return np.copysign(1, dot(tangent, before)) * tangent / np.linalg.norm(tangent)
        return sign * tangent / np.linalg.norm(tangent)

    tangent, step = direction(point, along * _METRIC), longest / 8
    while step > 1e-6 * min(longest, 1):
        if keeps_sign and tangent[1] < 0:
            step = min(step, point[1] / 2 / -tangent[1])
        guess = point + step * tangent / _METRIC
        found = surface.correct(guess, tangent * _METRIC)
        # A large correction or a sharp turn may be a jump to a neighbouring curve.
        if (
            found is None
            or np.linalg.norm((found - guess) * _METRIC) > 0.1 * step
            or dot(turned := direction(found, tangent), tangent) < 0.98
        ):
            step /= 2
        else:
            step = min(longest, step * (1.6 if dot(turned, tangent) > 0.997 else 1))
            point, tangent = found, turned
            yield point


def tune(surface: Surface, point: np.ndarray) -> tuple[np.ndarray, float]:
    """Move the real q until p is real; return that point and the slope of Im p in q there."""
    found = surface.correct(point.astype(complex), FIXED_Q)
    limit = 4 * abs(point[:2]) + 20  # beyond this the point has run off, and the basis no longer holds it
    for _ in range(200):
        if found is None or (abs(found[:2]) > limit).any():
            break
        point, tangent = found, surface.tangent(found)
        tangent = tangent / tangent[2]
        if abs(tangent[1].imag) < 1e-9:
            break
        # Newton's step in q towards Im p = 0, shortened until it helps.
        step = -point[1].imag / tangent[1].imag
        if abs(step) < 1e-9 * (1 + abs(point[2])):
            return point, float(tangent[1].imag)
        step = np.copysign(min(abs(step), 0.5 + 0.1 * abs(point[2])), step)
        for _ in range(20):
            guess = point + step * tangent
            found = surface.correct(guess, FIXED_Q)
            if found is not None:
                is_same_point = np.linalg.norm(found - guess) < 0.3 * np.linalg.norm(step * tangent)
                if is_same_point and abs(found[1].imag) < abs(point[1].imag):
                    break
            found, step = None, step / 2
    raise AccuracyError(
        f"tuning does not bring this exceptional point to the real axis: it stops at {point[1]:.6g}, "
        f"with the tuned parameter at {point[2].real:.6g}"
    )

"""Sums over all paths in the truncated Bessel basis, for compiled expressions.

The modes (n, l) have rates and couplings. `DysonPanels` turns those into the terms M^(q) of every order.

Exported modules embed this file after panels.py and roots.py: it may import only those, numpy and scipy.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import jn_zeros

from perturb.linalg.panels import DysonPanels
from perturb.support.errors import AccuracyError, InputError
from perturb.symbolic.roots import SMALLEST_REACTIVITY, robin_zeros

MAX_MODES = 6000


def _checked(value: object, name: str, low: float, high: float = np.inf, whole: bool = False) -> np.ndarray:
    """The value as an array of real numbers within these bounds, or of integers if they must be `whole`."""
    x = np.asarray(value)
    is_allowed = not np.iscomplexobj(x) and np.all(np.isfinite(x) & (low <= x) & (x <= high))
    if not is_allowed or (whole and np.any(x != x // 1)):
        raise InputError(name, f"must be {'an integer' if whole else 'a real number'} in [{low:g}, {high:g}]")
    return x.astype(int if whole else float)


class _Model(NamedTuple):
    """All that sets the rates and the couplings."""

    j: float
    gamma: float
    omega: float
    tumble: float
    n_max: float
    l_max: float
    reactivity: float


class _Starts(NamedTuple):
    """The lists pair up as starts. None means an average."""

    r0: ArrayLike | None
    phi0: ArrayLike | None
    theta0: ArrayLike | None


class _RadialModes(NamedTuple):
    """What depends on the wall. Each array has one row for each mode."""

    roots: np.ndarray
    couplings: np.ndarray  # [target, source]
    weights: np.ndarray  # the probability that a mode of l = j = 0 holds
    at_starts: np.ndarray  # the radial part at each r0


def _distinct(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows of these columns, and for each row which of them it is."""
    rows, which = np.unique(np.stack(columns, axis=1), axis=0, return_inverse=True)
    return rows, which.ravel()


def _neighbours(l: np.ndarray) -> tuple[np.ndarray, ...]:
    """The targets and the sources of all couplings: swimming changes l by one."""
    return np.nonzero(abs(l[:, None] - l) == 1)


@dataclass(frozen=True)
class PathSums:
    """The formulas of the modes as numpy functions, and the Dyson terms that follow from them."""

    rate: Callable[..., np.ndarray]
    coupling: Callable[..., np.ndarray]
    radial_mode: Callable[..., np.ndarray]
    angular_mode: Callable[..., np.ndarray]
    survival_weight: Callable[..., np.ndarray]
    wall_value: Callable[..., np.ndarray]
    stable_shape: Callable[..., np.ndarray]
    reduced_coupling: Callable[..., np.ndarray]
    reduced_weight: Callable[..., np.ndarray]

    def amplitudes(
        self,
        t: ArrayLike,
        order: int,
        *,
        gamma: float,
        n_max: int,
        l_max: int,
        j: int = 0,
        omega: float = 0.0,
        tumble: float = 0.0,
        reactivity: float = np.inf,
        r0: ArrayLike | None = 0.0,
        phi0: ArrayLike = 0.0,
        theta0: ArrayLike | None = None,
    ) -> np.ndarray:
        """M^(0) to M^(order), shaped (order + 1, modes, starts, times). Modes are ordered by l, then n.

        The lists r0, phi0 and theta0 pair up as starts. None means an average: over the disk for r0, over the
        heading for theta0.
        """
        with np.errstate(under="ignore"):
            model = _Model(j, gamma, omega, tumble, n_max, l_max, reactivity)
            panels, _ = self._panels(order, model, _Starts(r0, phi0, theta0))
            if not panels.doubtful(_checked(t, "t", 0)).any():
                return panels(t)
        raise AccuracyError("float64 may not give these terms to 1e-10; perturb's Disk.amplitudes does")

    def term(self, quantity: str, order: ArrayLike, **given: ArrayLike | None) -> np.ndarray:
        """One amplitude, the survival probability or the first-passage density, at one order.

        The keywords are t, n, l and the fields of `_Model` and `_Starts`, and all broadcast. What float64
        cannot give is NaN.
        """
        given["t"] = _checked(given["t"], "t", 0)
        averaged = [name for name, x in given.items() if x is None]
        table = np.stack(np.broadcast_arrays(*(0.0 if x is None else x for x in given.values())))
        points = {name: column.ravel() for name, column in zip(given, table, strict=True)}
        # The points of one model share one solution of the Dyson recursion.
        models, model_of = _distinct(*(points[name] for name in _Model._fields))
        result = np.full(len(model_of), np.nan, complex)
        for index, model in enumerate(models):
            chosen = model_of == index
            its_points = {name: column[chosen] for name, column in points.items()}
            with suppress(AccuracyError):
                result[chosen] = self._values(quantity, order, _Model(*model), its_points, averaged)
        return (result if quantity == "amplitude" else result.real).reshape(table.shape[1:])

    def _values(
        self,
        quantity: str,
        order: ArrayLike,
        model: _Model,
        points: dict[str, np.ndarray],
        averaged: list[str],
    ) -> np.ndarray:
        """`term` at the points of one model. Each distinct time, start and mode is computed once."""
        n = _checked(points["n"], "n", 1, model.n_max, whole=True)
        l = _checked(points["l"], "l", -model.l_max, model.l_max, whole=True)
        modes, mode_of = np.unique((l + int(model.l_max)) * int(model.n_max) + n - 1, return_inverse=True)
        times, time_of = np.unique(points["t"], return_inverse=True)
        places, start_of = _distinct(*(points[name] for name in _Starts._fields))
        starts = _Starts(*places.T)._replace(**dict.fromkeys(averaged))
        panels, weights = self._panels(order, model, starts)
        if quantity == "amplitude":
            values = panels(times, modes[:, None] == np.arange(len(weights)))
        elif quantity == "survival":  # S = the sum of weight * M over the modes
            values = panels(times, weights)
        else:  # F = -dS/dt
            values = -panels(times, weights, derivative=True)
        doubtful = panels.doubtful(times)[-1, start_of, time_of]
        return np.where(doubtful, np.nan, values[-1, mode_of, start_of, time_of])

    def _panels(self, order: ArrayLike, model: _Model, starts: _Starts) -> tuple[DysonPanels, np.ndarray]:
        """The Dyson terms of these starts, and the probability that each mode holds."""
        order = int(_checked(order, "order", 0, 100, whole=True))
        j = int(_checked(model.j, "j", -1000, 1000, whole=True))
        l_max = int(_checked(model.l_max, "l_max", 0, 1000, whole=True))
        n_max = int(_checked(model.n_max, "n_max", 1, MAX_MODES // (2 * l_max + 1), whole=True))
        r0 = _checked(0 if starts.r0 is None else starts.r0, "r0", 0, 1)
        l = np.repeat(np.arange(-l_max, l_max + 1), n_max)  # of each mode
        if model.reactivity == np.inf:
            radial = self._absorbing(l, n_max, r0)
        else:
            radial = self._reactive(l, n_max, r0, model.reactivity)
        weights = np.where(l == 0, radial.weights, 0.0)

        gamma = _checked(model.gamma, "gamma", 0, 1e9)
        tumble = _checked(model.tumble, "tumble", 0, 1e9)
        omega = _checked(model.omega, "omega", -1e9, 1e9)
        rates = self.rate(radial.roots, j - l, gamma, omega, tumble)

        phi0 = _checked(starts.phi0, "phi0", -np.inf)
        theta0 = _checked(0 if starts.theta0 is None else starts.theta0, "theta0", -np.inf)
        if np.any(r0 > 0.9999) or max(abs(phi0).max(), abs(theta0).max()) > 1e3:
            raise AccuracyError("float64 loses digits for r0 > 0.9999 and for angles past 1000")
        # At t = 0 an amplitude is the conjugate of its mode at the start, or the mean of that over the disk.
        at_starts = weights[:, None] / np.pi if starts.r0 is None else radial.at_starts
        vectors = at_starts * self.angular_mode(l[:, None], j, phi0, theta0).conj()
        if starts.theta0 is None:
            vectors[l != j] = 0  # only spin 0 has a mean over the heading
        return DysonPanels(rates if omega else rates.real, radial.couplings, vectors, order), weights

    def _absorbing(self, l: np.ndarray, n_max: int, r0: np.ndarray) -> _RadialModes:
        """The modes J_l(z r) with J_l(z) = 0."""
        z = np.concatenate([jn_zeros(abs(order), n_max) for order in l[::n_max]])
        targets, sources = _neighbours(l)
        couplings = np.zeros((len(l), len(l)))
        couplings[targets, sources] = self.coupling(z[sources], z[targets])
        at_starts = self.radial_mode(abs(l)[:, None], z[:, None], r0)
        return _RadialModes(z, couplings, self.survival_weight(z), at_starts)

    def _reactive(self, l: np.ndarray, n_max: int, r0: np.ndarray, reactivity: float) -> _RadialModes:
        """The modes J_l(z r) with z J_l'(z) + k J_l(z) = 0. Their formulas leave out the wall values."""
        k = float(_checked(reactivity, "reactivity", 0, 1e12))
        if 0 < k < SMALLEST_REACTIVITY:
            raise AccuracyError(f"float64 loses digits for a reactivity below {SMALLEST_REACTIVITY:g}")
        roots = [robin_zeros(order, n_max, k) for order in range(l[-1] + 1)]
        z = np.concatenate([roots[abs(order)] for order in l[::n_max]])
        with np.errstate(invalid="ignore"):  # the constant mode has a branch of its own
            at_wall = self.wall_value(l, z, k)
            weights = at_wall * self.reduced_weight(z, k)
        targets, sources = _neighbours(l)
        reduced = self.reduced_coupling(l[sources], z[sources], l[targets], z[targets], k)
        couplings = np.zeros((len(l), len(l)))
        couplings[targets, sources] = at_wall[sources] * at_wall[targets] * reduced
        at_starts = at_wall[:, None] * self.stable_shape(abs(l)[:, None], z[:, None], k, r0)
        return _RadialModes(z, couplings, weights, at_starts)

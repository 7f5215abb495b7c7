"""Sums over all paths in the truncated Bessel basis, for compiled expressions.

Exported modules embed this file after panels.py and roots.py: it may import only those, numpy and scipy.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import jn_zeros

from perturb.linalg.panels import DysonPanels
from perturb.support.errors import AccuracyError, InputError
from perturb.symbolic.roots import SMALLEST_REACTIVITY, robin_zeros

MAX_MODES = 6000


def _checked(value: object, name: str, low: float, high: float = np.inf, whole: bool = False) -> np.ndarray:
    x = np.asarray(value)
    if np.iscomplexobj(x) or not np.all(
        np.isfinite(x) & (low <= x) & (x <= high) & ((x == x // 1) | (not whole))
    ):
        raise InputError(name, f"must be {'an integer' if whole else 'a real number'} in [{low:g}, {high:g}]")
    return x.astype(int if whole else float)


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
            model = (j, gamma, omega, tumble, n_max, l_max, reactivity)
            panels, _ = self._panels(order, *model, r0, phi0, theta0)
            if not panels.doubtful(_checked(t, "t", 0)).any():
                return panels(t)
        raise AccuracyError("float64 may not give these terms to 1e-10; perturb's Disk.amplitudes does")

    def term(
        self,
        quantity: str,
        order: ArrayLike,
        t: ArrayLike,
        n: ArrayLike,
        l: ArrayLike,
        *rest: ArrayLike | None,
    ) -> np.ndarray:
        """One amplitude, the survival probability or the first-passage density at one order; all broadcast.

        `rest` is j, gamma, omega, tumble, n_max, l_max, r0, phi0, theta0 and, if it is finite, the
        reactivity. What float64 cannot give is NaN.
        """
        rest = (*rest[:6], rest[9] if len(rest) > 9 else np.inf, *rest[6:9])
        columns = np.broadcast_arrays(_checked(t, "t", 0), n, l, *(0.0 if x is None else x for x in rest))
        table = np.stack([column.ravel() for column in columns], axis=1)
        result = np.full(len(table), np.nan, complex)
        models, model_of = np.unique(table[:, 3:10], axis=0, return_inverse=True)
        for index, (j, gamma, omega, tumble, n_max, l_max, reactivity) in enumerate(models):
            model = (j, gamma, omega, tumble, n_max, l_max, reactivity)
            chosen = model_of.ravel() == index
            rows = table[chosen]
            times, time_of = np.unique(rows[:, 0], return_inverse=True)
            starts, start_of = np.unique(rows[:, 10:], axis=0, return_inverse=True)
            r0, phi0, theta0 = [
                None if given is None else x for given, x in zip(rest[7:], starts.T, strict=True)
            ]
            n, l = _checked(rows[:, 1], "n", 1, n_max, True), _checked(rows[:, 2], "l", -l_max, l_max, True)
            modes, mode_of = np.unique((l + int(l_max)) * int(n_max) + n - 1, return_inverse=True)
            with suppress(AccuracyError):
                panels, weights = self._panels(order, *model, r0, phi0, theta0)
                probes = modes[:, None] == np.arange(len(weights)) if quantity == "amplitude" else weights
                flux = quantity == "first_passage"
                values = panels(times, probes, derivative=flux)[-1, mode_of, start_of.ravel(), time_of]
                doubtful = panels.doubtful(times)[-1, start_of.ravel(), time_of]
                result[chosen] = np.where(doubtful, np.nan, -values if flux else values)
        return (result if quantity == "amplitude" else result.real).reshape(columns[0].shape)

    def _panels(
        self,
        order: ArrayLike,
        j: ArrayLike,
        gamma: ArrayLike,
        omega: ArrayLike,
        tumble: ArrayLike,
        n_max: ArrayLike,
        l_max: ArrayLike,
        reactivity: ArrayLike,
        r0: ArrayLike | None,
        phi0: ArrayLike | None,
        theta0: ArrayLike | None,
    ) -> tuple[DysonPanels, np.ndarray]:
        order, j = int(_checked(order, "order", 0, 100, True)), int(_checked(j, "j", -1000, 1000, True))
        l_max = int(_checked(l_max, "l_max", 0, 1000, True))
        n_max = int(_checked(n_max, "n_max", 1, MAX_MODES // (2 * l_max + 1), True))
        l = np.repeat(np.arange(-l_max, l_max + 1), n_max)
        targets, sources = np.nonzero(abs(l[:, None] - l) == 1)
        couplings = np.zeros((len(l), len(l)))
        radius = _checked(0 if r0 is None else r0, "r0", 0, 1)
        z, couplings[targets, sources], weights, radial = (
            self._absorbing(l, n_max, targets, sources, radius)
            if reactivity == np.inf
            else self._reactive(l, n_max, targets, sources, radius, reactivity)
        )
        gamma, tumble = _checked(gamma, "gamma", 0, 1e9), _checked(tumble, "tumble", 0, 1e9)
        rates = self.rate(z, j - l, gamma, _checked(omega, "omega", -1e9, 1e9), tumble)
        weights, l = weights * (l == 0), l[:, None]
        radial = weights[:, None] / np.pi if r0 is None else radial
        phi, theta = (
            _checked(phi0, "phi0", -np.inf),
            _checked(0 if theta0 is None else theta0, "theta0", -np.inf),
        )
        if np.any(radius > 0.9999) or max(abs(phi).max(), abs(theta).max()) > 1e3:
            raise AccuracyError("float64 loses digits for r0 > 0.9999 and for angles past 1000")
        vectors = radial * self.angular_mode(l, j, phi, theta).conj() * ((l == j) | (theta0 is not None))
        return DysonPanels(rates if omega else rates.real, couplings, vectors, order), weights

    def _absorbing(
        self, l: np.ndarray, n_max: int, to: np.ndarray, of: np.ndarray, r: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """The roots, the couplings of the modes `of` to the modes `to`, the weights, and the radial parts."""
        z = np.concatenate([jn_zeros(abs(order), n_max) for order in l[::n_max]])
        radial = self.radial_mode(abs(l)[:, None], z[:, None], r)
        return z, self.coupling(z[of], z[to]), self.survival_weight(z), radial

    def _reactive(
        self, l: np.ndarray, n_max: int, to: np.ndarray, of: np.ndarray, r: np.ndarray, reactivity: ArrayLike
    ) -> tuple[np.ndarray, ...]:
        """The same at a finite reactivity."""
        k = float(_checked(reactivity, "reactivity", 0, 1e12))
        if 0 < k < SMALLEST_REACTIVITY:
            raise AccuracyError(f"float64 loses digits for a reactivity below {SMALLEST_REACTIVITY:g}")
        roots = [robin_zeros(order, n_max, k) for order in range(l[-1] + 1)]
        z = np.concatenate([roots[abs(order)] for order in l[::n_max]])
        with np.errstate(invalid="ignore"):  # the constant mode has a branch of its own
            values, weights = self.wall_value(l, z, k), self.reduced_weight(z, k)
        couplings = values[of] * values[to] * self.reduced_coupling(l[of], z[of], l[to], z[to], k)
        radial = values[:, None] * self.stable_shape(abs(l)[:, None], z[:, None], k, r)
        return z, couplings, values * weights, radial

"""Values of the Dyson terms in the truncated Bessel basis, and kernels to build once and ask often."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from perturb.domains.disk import channel, parities
from perturb.domains.swimmer import Swimmer
from perturb.dyson.precise import precise_terms
from perturb.linalg.panels import DysonPanels
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import LARGE_REMAINDER, AccuracyError, AccuracyWarning, InputError
from perturb.support.inputs import array, digit_count, exact, integer, require
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_DYSON_ORDER, MAX_KERNEL_VALUES, MAX_PE
from perturb.support.numerals import decimal
from perturb.support.start import CENTRE, Start
from perturb.support.tables import Rounded, Table, Tabular
from perturb.support.precision import to_ball as ball
from perturb.symbolic.paths import start_amplitude

ACCURACY = 1e-10
_SPARE_ORDERS = 4  # they estimate the remainder of a sum


@dataclass(frozen=True, eq=False)
class Amplitudes(Tabular):
    """The Dyson terms of one channel.

    Attributes
    ----------
    modes : list of (int, int)
        The modes (n, l), with l slowest.
    t : ndarray
    terms : ndarray
        ``terms[q, mode, time]`` is M^(q): complex, or mpmath numbers if ``digits`` was given.
    digits : int or None

    Examples
    --------
    >>> result = perturb.Disk(gamma=0.8).amplitudes([0.1, 0.2], order=3, cutoffs=perturb.Cutoffs(2, 1))
    >>> result.modes[:3], result.terms.shape
    ([(1, -1), (2, -1), (1, 0)], (4, 6, 2))
    """

    modes: list[tuple[int, int]]
    t: np.ndarray
    terms: np.ndarray
    digits: int | None = None

    @property
    def error(self) -> np.ndarray:
        """``error[q, time]``, what the entries of an order may be off by."""
        largest = np.abs(self.terms).max(axis=1)
        return ACCURACY * largest + 1e-298 if self.digits is None else largest / 10**self.digits

    def table(self) -> Table:
        """One row for each time, order and mode, showing only digits that are right."""
        rows, errors = [], self.error
        for i, time in enumerate(self.t):
            for q, values in enumerate(self.terms[:, :, i]):
                error = errors[q, i]
                for mode, value in zip(self.modes, values, strict=True):
                    parts = (value.real, value.imag)
                    cells = [
                        decimal(x, self.digits) if self.digits else Rounded(x + 0.0, error) for x in parts
                    ]
                    rows.append([float(time), q, *mode, *cells])
        return Table(["t", "q", "n", "l", "re", "im"], rows, "Dyson terms M^(q)")


@dataclass(frozen=True, eq=False)
class DysonSum:
    """A Dyson sum and an estimate of its distance from the sum of all orders, at the same cutoffs.

    Attributes
    ----------
    values, error : ndarray
        Shaped (starts, len(pe), len(t)); a single `Start` has no axis of its own.

    Examples
    --------
    >>> kernel = perturb.Disk(gamma=0.8).dyson_kernel(order=12, cutoffs=perturb.Cutoffs(3, 2))
    >>> bool(kernel.survival(0.1, pe=1).error.max() < 1e-10)
    True
    """

    values: np.ndarray
    error: np.ndarray


class DysonKernel:
    """The Dyson series of one channel through a given order. Get one from `Disk.dyson_kernel`.

    Attributes
    ----------
    modes : list of (int, int)
        The modes (n, l), with l slowest.
    order, j, cutoffs
        As given.

    Examples
    --------
    >>> kernel = perturb.Disk(gamma=0.8).dyson_kernel(order=4, cutoffs=perturb.Cutoffs(2, 1), j=1)
    >>> starts = [perturb.Start(r=r, theta=1) for r in (0.1, 0.2, 0.3)]
    >>> kernel.amplitudes([0.1, 0.2], starts).shape
    (5, 6, 3, 2)
    """

    def __init__(self, disk: Swimmer, order: int, cutoffs: Cutoffs, j: int) -> None:
        require(cutoffs, Cutoffs, "cutoffs")
        self.order = integer(order, "order", 0, MAX_DYSON_ORDER)
        self._disk, self._channel = disk, channel(disk, j, cutoffs)
        self.j, self.cutoffs, self.modes = self._channel.j, cutoffs, self._channel.modes
        self._latest: tuple[list[Start], DysonPanels] | None = None

    def __repr__(self) -> str:
        return f"<DysonKernel of order {self.order}, j = {self.j}, {self.cutoffs}>"

    def amplitudes(self, t: Any, start: Start | Iterable[Start] = CENTRE) -> np.ndarray:
        """M^(0) to M^(order), shaped (order + 1, modes, starts, len(t)); one `Start` has no axis.

        Each order is right to 1e-10 of its largest entry. Asking again about the same starts is fastest.
        """
        given, t, starts = t, array(t, "t", 0), _listed(start)
        _limit((self.order + 1) * len(self.modes) * len(starts) * len(t))
        if self._latest is None or self._latest[0] != starts:
            diagonal = self._channel.diagonal()
            vectors = np.stack([self._start_vector(x) for x in starts], axis=1)
            self._latest = starts, DysonPanels(diagonal.rates, diagonal.couplings, vectors, self.order)
        panels = self._latest[1]
        try:
            terms, doubtful = panels(t), np.asarray(panels.doubtful(t).any(axis=0))
        except AccuracyError:  # very fast turning, which costs the closed form nothing
            terms = np.empty((self.order + 1, len(self.modes), len(starts), len(t)), complex)
            doubtful = np.ones(terms.shape[2:], bool)
        for k in np.flatnonzero(doubtful.any(axis=1)):
            times = [exact(x, "t") for x in np.array(given, dtype=object, ndmin=1)[doubtful[k]]]
            try:
                terms[:, :, k, doubtful[k]] = precise_terms(
                    self._disk, self.j, self.cutoffs, starts[k], self.order, times, digits=15
                )
            except InputError as error:
                raise AccuracyError(
                    f"float64 may not reach {ACCURACY:g} here, and for more digits {error}"
                ) from None
        return terms[:, :, 0] if isinstance(start, Start) else terms

    def survival(self, t: Any, pe: Any, start: Start | Iterable[Start] = CENTRE) -> DysonSum:
        """The survival probability through Pe^order. It warns if the remainder passes 1e-3 of the sum."""
        return self._sum(t, pe, start, flux=False)

    def first_passage(self, t: Any, pe: Any, start: Start | Iterable[Start] = CENTRE) -> DysonSum:
        """The first-passage density through Pe^order. It warns if the remainder passes 1e-3 of the sum."""
        return self._sum(t, pe, start, flux=True)

    def _start_vector(self, start: Start) -> np.ndarray:
        if start.r is None or (start.r < 0.99 and max(abs(start.phi), abs(start.theta or 0)) < 100):
            return self._channel.start_vector(start)
        # Beside the wall, or after many turns, rounding the start to float64 would already cost digits.
        with working_digits(350):
            return np.array([complex(ball(start_amplitude(mode, self.j, start))) for mode in self.modes])

    @cached_property
    def _adjoint(self) -> tuple[Any, Any, DysonPanels]:
        """The survival weights evolve backwards as one vector, which serves every start."""
        sector = channel(self._disk, 0, self.cutoffs, parities(self._disk, 0)[0])
        diagonal = sector.diagonal()
        weights = (diagonal.basis.T @ sector.weights)[:, None]
        panels = DysonPanels(diagonal.rates, diagonal.couplings.T, weights, self.order + _SPARE_ORDERS)
        return sector, diagonal.basis.T, panels

    def _sum(self, t: Any, pe: Any, start: Any, flux: bool) -> DysonSum:
        if self.j != 0:
            raise InputError("j", f"must be 0 for survival and first passage; this kernel has j = {self.j}")
        t, pe, starts = array(t, "t", 0), array(pe, "pe", -MAX_PE, MAX_PE), _listed(start)
        _limit(max(len(pe), self.order + 1) * len(starts) * len(t))
        sector, to_diagonal, panels = self._adjoint
        probes = np.stack([to_diagonal @ sector.start_vector(x) for x in starts])
        terms = panels(t, probes if probes.imag.any() else probes.real, derivative=flux)[:, :, 0].real
        terms = np.ascontiguousarray(np.moveaxis(-terms if flux else terms, 0, 1))
        kept = self.order + 1
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            powers = pe[:, None] ** np.arange(kept + _SPARE_ORDERS)
            values = powers[:, :kept] @ terms[:, :kept]
            # Rounding, then the next two orders, then twice the two after them for all that follow.
            shares = np.concatenate([np.full(kept, 1e-13), [1, 1, 2, 2]])
            error = (np.abs(powers) * shares) @ np.abs(terms)
        if not np.all(error <= LARGE_REMAINDER * np.abs(values)):
            warnings.warn(
                f"the Dyson sum through order {self.order} may be off by more than {LARGE_REMAINDER:g} "
                f"of itself, and by up to {error.max():.1e}; see its `error`",
                AccuracyWarning,
                stacklevel=3,
            )
        return DysonSum(values[0], error[0]) if isinstance(start, Start) else DysonSum(values, error)


def _listed(start: Any) -> list[Start]:
    starts = list(start) if isinstance(start, Iterable) else [start]
    if not starts:
        raise InputError("start", "is empty")
    for x in starts:
        require(x, Start, "start")
    return starts


def _limit(count: int) -> None:
    if count > MAX_KERNEL_VALUES:
        raise InputError("t", f"these times ask for {count} values, past the limit of {MAX_KERNEL_VALUES}")


def dyson_kernel(disk: Swimmer, *, order: int, cutoffs: Cutoffs, j: int = 0) -> DysonKernel:
    """The Dyson series in the truncated Bessel basis, to evaluate at many times, Péclet numbers and starts.

    The work on the time axis is done at the first question and kept.

    Parameters
    ----------
    order : int
        The highest power of Pe, at most 100.
    cutoffs : Cutoffs
    j : int
        The channel. Survival and first passage need 0.

    Returns
    -------
    DysonKernel
        It has ``amplitudes(t, start)``, ``survival(t, pe, start)`` and ``first_passage(t, pe, start)``.

    Examples
    --------
    >>> kernel = perturb.Disk(gamma=0.8).dyson_kernel(order=30, cutoffs=perturb.Cutoffs(8, 7))
    >>> kernel.survival([0.2, 0.5], pe=[0, 4]).values.round(4)
    array([[0.5015, 0.0889],
           [0.3084, 0.018 ]])
    """
    return DysonKernel(disk, order, cutoffs, j)


def amplitudes(
    disk: Swimmer,
    t: Any,
    *,
    j: int = 0,
    order: int,
    cutoffs: Cutoffs,
    start: Start = CENTRE,
    digits: int | None = None,
) -> Amplitudes:
    """The Dyson terms M^(0) to M^(order) of every mode of a channel, in the truncated Bessel basis.

    Parameters
    ----------
    t : float or list of float
    j : int
        The total angular momentum.
    order : int
        The highest order, at most 100.
    cutoffs : Cutoffs
    start : Start
    digits : int, optional
        Give every entry to this many right digits, as mpmath numbers. Without it, each order is right to
        1e-10 of its largest entry, unless that is below 1e-288, where float64 ends.

    Returns
    -------
    Amplitudes

    Examples
    --------
    >>> import mpmath
    >>> disk, cutoffs = perturb.Disk(gamma=0.8), perturb.Cutoffs(3, 2)
    >>> result = disk.amplitudes(0.001, order=20, cutoffs=cutoffs, digits=30)
    >>> mpmath.nstr(result.terms[20, result.modes.index((1, 0)), 0].real, 30)
    '-6.07788573342724585096245738456e-64'
    """
    require(start, Start, "start")
    kernel = DysonKernel(disk, order, cutoffs, j)
    if digits is None:
        return Amplitudes(kernel.modes, array(t, "t", 0), kernel.amplitudes(t, start))
    digits = digit_count(digits)
    times = [exact(x, "t") for x in np.array(t, dtype=object, ndmin=1)]
    floats = array(times, "t", 0)
    terms = precise_terms(disk, kernel.j, cutoffs, start, kernel.order, times, digits)
    return Amplitudes(kernel.modes, floats, terms, digits)

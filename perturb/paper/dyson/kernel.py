"""Values of the Dyson terms M^(q) of a finite problem, and kernels to build once and ask often."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import sympy

from perturb.linalg.eigensystem import EPS
from perturb.linalg.panels import DysonPanels
from perturb.paper.dyson.precise import precise_terms
from perturb.paper.problem import TruncatedDisk
from perturb.solvers.block_basis import Diagonal
from perturb.solvers.problem import WHOLE
from perturb.support import margins
from perturb.support.cutoffs import Mode, mode_label
from perturb.support.errors import LARGE_REMAINDER, AccuracyError, AccuracyWarning, InputError
from perturb.support.inputs import array, digit_count, exact, integer, require
from perturb.support.isolation import isolated, outside, working_digits
from perturb.support.limits import MAX_DYSON_ORDER, MAX_KERNEL_VALUES, MAX_PE
from perturb.support.numerals import decimal
from perturb.support.physical import warn_if_negative, warn_unless_probability
from perturb.support.precision import to_ball
from perturb.support.start import CENTRE, Start
from perturb.support.tables import Rounded, Table, Tabular
from perturb.support.types import Array, RealArray, Reals
from perturb.swimmers.channel import Channel

ACCURACY = 1e-10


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

    _main = "terms"
    modes: list[Mode]
    t: RealArray
    terms: np.ndarray
    digits: int | None = None
    _largest: np.ndarray | None = field(default=None, repr=False)  # among modes that were left out, too

    @property
    @isolated
    def error(self) -> np.ndarray:
        """``error[q, time]``, what the entries of an order may be off by."""
        largest = np.abs(self.terms).max(axis=1) if self._largest is None else self._largest
        return ACCURACY * largest + 1e-298 if self.digits is None else largest / 10**self.digits

    def table(self) -> Table:
        """One row for each time, order and mode, showing only digits that are right."""
        rows = []
        errors = self.error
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

    values: RealArray
    error: RealArray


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

    def __init__(self, problem: TruncatedDisk, order: int) -> None:
        self.order = integer(order, "order", 0, MAX_DYSON_ORDER)
        self.j = problem.sector.j
        self.cutoffs = problem.cutoffs
        self._problem = problem
        self._channel = problem.discretize(WHOLE)
        self.modes = self._channel.modes
        self._latest: tuple[list[Start], DysonPanels] | None = None

    def __repr__(self) -> str:
        return f"<DysonKernel of order {self.order}, j = {self.j}, {self.cutoffs}>"

    @isolated
    def amplitudes(self, t: Reals, start: Start | Iterable[Start] = CENTRE) -> np.ndarray:
        """M^(0) to M^(order), shaped (order + 1, modes, starts, len(t)); one `Start` has no axis.

        Each order is right to 1e-10 of its largest entry. Asking again about the same starts is fastest.
        """
        times = array(t, "t", 0)
        starts = _listed(start)
        shape = (self.order + 1, len(self.modes), len(starts), len(times))
        _limit(math.prod(shape))
        panels = self._forward(starts)
        try:
            terms = panels(times)
            doubtful = np.asarray(panels.doubtful(times).any(axis=0))  # [start, time]
        except AccuracyError:  # very fast turning, which costs the closed form nothing
            terms = np.empty(shape, complex)
            doubtful = np.ones((len(starts), len(times)), bool)
        # What float64 cannot vouch for is computed again in balls, at the times exactly as given.
        for k in np.flatnonzero(doubtful.any(axis=1)):
            exact_times = [exact(x, "t") for x in np.array(t, dtype=object, ndmin=1)[doubtful[k]]]
            try:
                terms[:, :, k, doubtful[k]] = self._precise(starts[k], exact_times, digits=15)
            except InputError as error:
                raise AccuracyError(
                    f"float64 may not reach {ACCURACY:g} here, and for more digits {error}"
                ) from None
        return terms[:, :, 0] if isinstance(start, Start) else terms

    @isolated
    def survival(self, t: Reals, pe: Reals, start: Start | Iterable[Start] = CENTRE) -> DysonSum:
        """The survival probability through Pe^order. It warns of a large remainder, or outside [0, 1]."""
        return self._sum(t, pe, start, flux=False)

    @isolated
    def first_passage(self, t: Reals, pe: Reals, start: Start | Iterable[Start] = CENTRE) -> DysonSum:
        """The first-passage density through Pe^order. It warns of a large remainder, or if negative."""
        return self._sum(t, pe, start, flux=True)

    def _forward(self, starts: list[Start]) -> DysonPanels:
        """The terms of these starts. Those of the latest call are kept."""
        if self._latest is None or self._latest[0] != starts:
            diagonal = self._channel.diagonal()
            vectors = np.stack([self._start_vector(x, diagonal) for x in starts], axis=1)
            self._latest = starts, DysonPanels(diagonal.rates, diagonal.couplings, vectors, self.order)
        return self._latest[1]

    def _precise(self, start: Start, times: list[sympy.Rational], digits: int) -> Array:
        self._problem.check_start(start)
        return precise_terms(self._problem.exact_modes(), start, self.order, times, digits)

    def _start_vector(self, start: Start, diagonal: Diagonal) -> Array:
        self._problem.check_start(start)
        if not _is_spoilt_by_rounding(start):
            return (diagonal.left @ self._channel.start_vector(start)).astype(complex)
        with working_digits(350):
            modes = self._problem.exact_modes()
            return np.array([complex(to_ball(modes.amplitude(mode, start))) for mode in self.modes])

    @cached_property
    def _backward(self) -> tuple[Channel, Diagonal, DysonPanels]:
        """The survival weights evolve backwards as one vector, which serves every start."""
        channel = self._problem.sectors()[0].discretize(WHOLE)
        form = channel.diagonal().transposed()
        order = self.order + len(margins.DYSON_TAIL)  # the further orders estimate the remainder
        weights = (form.left @ channel.weights())[:, None]
        return channel, form, DysonPanels(form.rates, form.couplings, weights, order)

    def _sum(self, t: Reals, pe: Reals, start: Start | Iterable[Start], flux: bool) -> DysonSum:
        if self.j != 0:
            raise InputError("j", f"must be 0 for survival and first passage; this kernel has j = {self.j}")
        t = array(t, "t", 0)
        pe = array(pe, "pe", -MAX_PE, MAX_PE)
        starts = _listed(start)
        _limit(max(len(pe), self.order + 1) * len(starts) * len(t))
        channel, form, panels = self._backward
        probes = np.stack([channel.start_vector(x) for x in starts]) @ form.right
        terms = panels(t, probes if probes.imag.any() else probes.real, derivative=flux)[:, :, 0].real
        terms = np.ascontiguousarray(np.moveaxis(-terms if flux else terms, 0, 1))  # [start, order, time]
        kept = self.order + 1
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            # The error takes the rounding of each order that is kept, and a multiple of each further one.
            shares = np.concatenate([np.full(kept, margins.DYSON_ROUNDING * EPS), margins.DYSON_TAIL])
            powers = pe[:, None] ** np.arange(len(shares))
            values = powers[:, :kept] @ terms[:, :kept]
            error = (np.abs(powers) * shares) @ np.abs(terms)
        if not np.all(error <= LARGE_REMAINDER * np.abs(values)):
            warnings.warn(
                f"the Dyson sum through order {self.order} may be off by more than {LARGE_REMAINDER:g} "
                f"of itself, and by up to {error.max():.1e}; see its `error`",
                AccuracyWarning,
                stacklevel=outside(),
            )
        elif flux:
            warn_if_negative(values, error, "the first-passage density")
        else:
            warn_unless_probability(values, error)
        return DysonSum(values[0], error[0]) if isinstance(start, Start) else DysonSum(values, error)


def _is_spoilt_by_rounding(start: Start) -> bool:
    """Whether rounding the start to float64 costs digits: beside the wall, or after many turns."""
    return start.r is not None and bool(start.r >= 0.99 or max(abs(start.phi), abs(start.theta or 0)) >= 100)


def _listed(start: Start | Iterable[Start]) -> list[Start]:
    starts = list(start) if isinstance(start, Iterable) else [start]
    if not starts:
        raise InputError("start", "is empty")
    for x in starts:
        require(x, Start, "start")
    return starts


def _limit(count: int) -> None:
    if count > MAX_KERNEL_VALUES:
        raise InputError("t", f"these times ask for {count} values, past the limit of {MAX_KERNEL_VALUES}")


def amplitudes(
    kernel: DysonKernel, t: Reals, start: Start, digits: int | None, mode: Mode | None = None
) -> Amplitudes:
    """See `Disk.amplitudes`."""
    require(start, Start, "start")
    if mode is not None and (mode := mode_label(mode)) not in kernel.modes:
        cutoffs = kernel.cutoffs
        raise InputError("mode", f"{mode} lies outside the cutoffs ({cutoffs.n_max}, {cutoffs.l_max})")
    if digits is None:
        times, terms = array(t, "t", 0), kernel.amplitudes(t, start)
    else:
        digits = digit_count(digits)
        given = [exact(x, "t") for x in np.array(t, dtype=object, ndmin=1)]
        times, terms = array(given, "t", 0), kernel._precise(start, given, digits)
    if mode is None:
        return Amplitudes(kernel.modes, times, terms, digits)
    row = terms[:, [kernel.modes.index(mode)]]
    return Amplitudes([mode], times, row, digits, np.abs(terms).max(axis=1))

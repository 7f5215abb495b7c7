"""Series in Pe of the decay rates and the exit-time moments, in closed form: no cutoff, and no sum left."""

from __future__ import annotations

from collections.abc import Callable
from typing import overload

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from perturb.paper.closed_forms.asymptotics import Asymptotics, expanded
from perturb.paper.closed_forms.form import Form
from perturb.paper.closed_forms.hierarchy import Expansion, solve_moment, solve_rate
from perturb.paper.closed_forms.inputs import swimmer_for
from perturb.paper.closed_forms.starts import CollectingWriter, seen_from
from perturb.paper.closed_forms.values import moment_values, rate_values, start_values
from perturb.paper.closed_forms.writer import Writer
from perturb.support.angles import radians
from perturb.support.errors import InputError
from perturb.support.inputs import array, flag, integer
from perturb.support.isolation import isolated
from perturb.support.limits import (
    MAX_GENERAL_ORDER_PLUS_K,
    MAX_GENERAL_RATE_ORDER,
    MAX_INDEX,
    MAX_MIRRORED_RATE_ORDER,
    MAX_ORDER_PLUS_K,
    MAX_RATE_ORDER,
)
from perturb.support.progress import progress
from perturb.support.start import Start
from perturb.support.types import Array, Real, RealArray
from perturb.swimmers.confinement import PAPER
from perturb.swimmers.domains.disk import bessel_rate
from perturb.symbolic import formulas
from perturb.symbolic.formulas import BesselZero

_MONOMIALS_PER_LINE = 4


class ClosedForm(Form):
    """A series in Pe whose coefficients are closed forms. It prints, and renders in Jupyter, as `readable`.

    The symbols carry no assumptions, so ``sympy.Symbol("gamma")`` is the one they hold.

    Examples
    --------
    >>> form = perturb.closed_form_rate(2)
    >>> form.readable[2]
    R_1*k_1**2*z**2/gamma**2 + z**2*(gamma - 4)/(2*gamma**2)
    >>> form.definitions
    {k_1: sqrt(-gamma + z**2), R_1: besselj(2, k_1)/(k_1*besselj(1, k_1))}
    """

    def _write(self) -> tuple[Writer, list[sp.Expr]]:
        solve = solve_moment if self._expansion.k else solve_rate
        hierarchy, orders, *_ = solve(self._expansion)
        writer = Writer(hierarchy)
        write: Callable[..., sp.Expr] = writer.moment if self._expansion.k else writer.coefficient
        return writer, [write(order) for order in progress(orders, "writing")]

    @isolated
    def asymptotics(self, point: Real, *, order: int = 2) -> Asymptotics:
        """Each coefficient as an exact series in gamma, for slow or for fast turning.

        ``z``, ``omega``, ``tumble`` and the start are held fixed. So at infinity the boundary layer is
        thinner than ``1 - r``. At 0 a chiral or tumbling form keeps Bessel functions of ``omega`` or
        ``tumble``; all other results have none.

        Parameters
        ----------
        point : 0 or sympy.oo
            What gamma tends to. At infinity a rate has a series only if l = j.
        order : int
            Terms are kept through ``gamma**order`` at 0, and through ``gamma**-order`` at infinity, where
            there are half powers too. At most 12. At 0, its sum with the order in Pe is at most 9 if
            chiral or tumbling, and 7 if both.

        Returns
        -------
        Asymptotics
            With ``expressions``, ``readable`` and ``definitions``. It prints as this form does.

        Examples
        --------
        >>> perturb.closed_form_rate(2).asymptotics(sp.oo, order=2).expressions[2]
        z**2/(2*gamma) - z**2/(2*gamma**2) - z**2/gamma**(3/2)
        >>> perturb.closed_form_moment(2, start=perturb.Start()).asymptotics(0, order=1).expressions[2]
        5*gamma/9216 - 1/128
        """
        return expanded(self._expansion, self._start, point, order)

    def _size_(self) -> tuple[int, str]:
        if self._expansion.k:
            hierarchy, orders = solve_moment(self._expansion)
            orders = [seen_from(self._start, hierarchy, order) for order in orders]
            coefficients = [c for order in orders for radial in order.values() for c in radial.values()]
        else:
            coefficients = solve_rate(self._expansion)[1]
        lines = sum(len(c.top) for c in coefficients) // _MONOMIALS_PER_LINE
        return lines, "ask for a lower order, or for the values of the coefficients at one gamma"

    def __repr__(self) -> str:
        return f"<closed form of {self._subject()}>"


class RateForm(ClosedForm):
    """The closed-form series of a decay rate; see `closed_form_rate`."""

    @isolated
    def coefficients(self, gamma: Real, *, n: int = 1, omega: Real = 0, tumble: Real = 0) -> Array:
        """The value of each order, to a float's precision at any gamma; complex if the form is chiral.

        Parameters
        ----------
        gamma, omega, tumble : float
            As for `Disk`.
        n : int
            The radial index: ``z`` is the n-th zero of ``J_l``.

        Examples
        --------
        >>> perturb.closed_form_rate(4).coefficients(0).round(6)
        array([5.783186, 0.      , 0.25    , 0.      , 0.      ])
        """
        expansion = self._expansion
        swimmer = swimmer_for(expansion, gamma, omega, tumble)
        n = integer(n, "n", 1, MAX_INDEX)
        if swimmer.omega == 0:
            _refuse_mirror_pair(expansion, "omega")
        has_mirror_twin = abs(expansion.l) not in (0, abs(expansion.j))
        only_tumbles = swimmer.gamma == swimmer.omega == 0 and swimmer.tumble != 0
        if only_tumbles and has_mirror_twin:
            raise InputError(
                "gamma",
                f"is 0, so the level is degenerate with mode ({n}, {-expansion.l}), and tumbles split them; "
                "the numerical series has both branches",
            )
        # A harmonic that acts back on the rate is resonant if its wavenumber k is a zero of its own J_l.
        rate = bessel_rate(swimmer, expansion.j, (n, expansion.l))
        for l in range(expansion.l - expansion.order // 2, expansion.l + expansion.order // 2 + 1):
            k = sp.sqrt(sp.expand(rate - formulas.spin_rate(expansion.j - l, **vars(swimmer))))
            if isinstance(k, BesselZero) and k.args[0] == abs(l) and l != expansion.l and swimmer.gamma != 0:
                raise InputError(
                    "gamma",
                    f"makes the level degenerate with mode ({k.args[1]}, {l}); "
                    "the numerical series has its branches",
                )
        return rate_values(expansion, n, swimmer)


class MomentForm(ClosedForm):
    """The closed-form series of a moment of the exit time; see `closed_form_moment`."""

    @isolated
    def coefficients(
        self,
        gamma: Real,
        r: ArrayLike = 0,
        psi: ArrayLike | None = None,
        *,
        omega: Real = 0,
        tumble: Real = 0,
    ) -> RealArray:
        """The value of each order, at any gamma. Each harmonic in ``psi`` has a float's precision.

        Parameters
        ----------
        gamma, omega, tumble : float
            As for `Disk`.
        r, psi : float or array
            The start, ``0 <= r <= 1``, and its heading from the outward direction, ``theta - phi``.
            They broadcast. Without ``psi`` the heading is averaged.

        Returns
        -------
        ndarray
            The order is its first axis; those of the points follow.

        Examples
        --------
        >>> perturb.closed_form_moment(2).coefficients(1e-30, r=0)
        array([ 0.25     ,  0.       , -0.0078125])
        """
        swimmer = swimmer_for(self._expansion, gamma, omega, tumble)
        r = _points(r, "r", 0, 1)
        if psi is not None:
            psi = _points(radians(psi, "psi"), "psi")
            try:
                r, psi = np.broadcast_arrays(r, psi)
            except ValueError:
                raise InputError("psi", f"has shape {psi.shape}, which does not fit r's {r.shape}") from None
        angles = None if psi is None else psi.ravel()
        values = moment_values(self._expansion, swimmer, r.ravel(), angles)
        return values.reshape(-1, *r.shape)


class StartForm(ClosedForm):
    """The closed-form series of a moment of the exit time from one start; see `closed_form_moment`."""

    _start: Start

    def _write(self) -> tuple[Writer, list[sp.Expr]]:
        hierarchy, orders = solve_moment(self._expansion)
        writer = CollectingWriter(hierarchy, self._start)
        seen = [seen_from(self._start, hierarchy, order) for order in orders]
        return writer, [writer.moment(order) for order in progress(seen, "writing")]

    @isolated
    def coefficients(self, gamma: Real, *, omega: Real = 0, tumble: Real = 0) -> RealArray:
        """The value of each order, to a float's precision at any gamma.

        Parameters
        ----------
        gamma, omega, tumble : float
            As for `Disk`.

        Examples
        --------
        >>> perturb.closed_form_moment(2, start=perturb.Start.uniform()).coefficients(0) * 384
        array([48.,  0., -1.])
        """
        return start_values(self._expansion, swimmer_for(self._expansion, gamma, omega, tumble), self._start)


def _points(values: ArrayLike, name: str, low: float = -np.inf, high: float = np.inf) -> RealArray:
    try:
        values = np.asarray(values)
    except ValueError:
        raise InputError(name, "must be a number or a rectangular array") from None
    return array(values.ravel(), name, low, high).reshape(values.shape)


def _refuse_mirror_pair(expansion: Expansion, parameter: str) -> None:
    if expansion.j == 0 and expansion.l != 0:
        raise InputError(
            parameter,
            f"the level j = 0, l = {expansion.l} is degenerate with l = {-expansion.l} without chirality, "
            "and closed forms are for non-degenerate levels; the numerical series has both branches",
        )


def closed_form_rate(
    order: int, *, j: int = 0, l: int = 0, chiral: bool = False, tumbling: bool = False
) -> RateForm:
    """The series in Pe of a non-degenerate decay rate, in ``gamma`` and a zero ``z`` of ``J_l``.

    Parameters
    ----------
    order : int
        The highest power of Pe: at most 10; 12 for j = l = 0; 6 if chiral or tumbling; 5 if both.
        Odd orders vanish.
    j, l : int
        The total and the orbital angular momentum of the passive mode.
    chiral : bool
        Whether to keep the chirality as the symbol ``omega``; otherwise it is 0.
    tumbling : bool
        The same for the tumbling rate and the symbol ``tumble``.

    Returns
    -------
    RateForm
        With ``expressions``, ``readable``, ``definitions``, ``asymptotics`` and ``coefficients(gamma, n=1)``.

    Examples
    --------
    >>> form = perturb.closed_form_rate(2, j=1, l=1)
    >>> form.expressions[0]
    z**2
    >>> round(float(perturb.closed_form_rate(2).coefficients(0.8)[2]), 12)
    0.229983734954
    """
    chiral, tumbling = flag(chiral, "chiral"), flag(tumbling, "tumbling")
    j, l = integer(j, "j", -MAX_INDEX, MAX_INDEX), integer(l, "l", -MAX_INDEX, MAX_INDEX)
    if chiral and tumbling:
        limit = MAX_GENERAL_RATE_ORDER
    elif j == l == 0 and not (chiral or tumbling):
        limit = MAX_MIRRORED_RATE_ORDER
    else:
        limit = MAX_RATE_ORDER[chiral or tumbling]
    expansion = Expansion(integer(order, "order", 0, limit), j, l, chiral=chiral, tumbling=tumbling)
    if not chiral:
        _refuse_mirror_pair(expansion, "l")
    return RateForm(expansion, None)


@overload
def closed_form_moment(
    order: int, *, k: int = 1, chiral: bool = False, tumbling: bool = False, start: None = None
) -> MomentForm: ...
@overload
def closed_form_moment(
    order: int, *, k: int = 1, chiral: bool = False, tumbling: bool = False, start: Start
) -> StartForm: ...
def closed_form_moment(
    order: int, *, k: int = 1, chiral: bool = False, tumbling: bool = False, start: Start | None = None
) -> MomentForm | StartForm:
    """The series in Pe of a moment of the exit time, in ``gamma``, ``r`` and ``psi = theta - phi``.

    Parameters
    ----------
    order : int
        The highest power of Pe. ``order + k`` is at most 11; 8 if chiral or tumbling; 6 if both.
    k : int
        Which raw moment; 1 is the mean.
    chiral : bool
        Whether to keep the chirality as the symbol ``omega``; otherwise it is 0.
    tumbling : bool
        The same for the tumbling rate and the symbol ``tumble``.
    start : Start, optional
        A point with a given or an averaged heading, or a uniform start. It takes the place of ``r`` and
        ``psi``.

    Returns
    -------
    MomentForm or StartForm
        With ``expressions``, ``readable``, ``definitions``, ``asymptotics`` and
        ``coefficients(gamma, r, psi)``. From a start, the last is ``coefficients(gamma)``.

    Examples
    --------
    >>> perturb.closed_form_moment(1).expressions[1]
    (-r/(2*gamma) + besseli(1, sqrt(gamma)*r)/(2*gamma*besseli(1, sqrt(gamma))))*cos(psi)
    >>> perturb.closed_form_moment(2, start=perturb.Start.uniform()).readable
    (1/8, 0, R_1/(4*gamma) - 1/(16*gamma))
    """
    chiral, tumbling = flag(chiral, "chiral"), flag(tumbling, "tumbling")
    limit = MAX_GENERAL_ORDER_PLUS_K if chiral and tumbling else MAX_ORDER_PLUS_K[chiral or tumbling]
    k = integer(k, "k", 1, limit)
    expansion = Expansion(integer(order, "order", 0, limit - k), k=k, chiral=chiral, tumbling=tumbling)
    if start is None:
        return MomentForm(expansion, None)
    PAPER.place(start)
    return StartForm(expansion, start)

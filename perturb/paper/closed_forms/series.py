"""Series in Pe of the decay rates and the exit-time moments, in closed form: no cutoff, and no sum left."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from perturb.paper.closed_forms.hierarchy import Expansion, solve_moment, solve_rate
from perturb.paper.closed_forms.inputs import swimmer_for
from perturb.paper.closed_forms.values import moment_values, rate_values
from perturb.paper.closed_forms.writer import Writer, spelled_out, turning_symbols
from perturb.printing.content import Formula, Note
from perturb.printing.formula import Printable
from perturb.printing.legend import parameters_note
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
from perturb.support.types import Array, Real, RealArray
from perturb.swimmers.domains.disk import bessel_rate
from perturb.symbolic import formulas
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.names import named

MAX_RENDERED_ORDER = 4  # later orders fill pages, and stall a browser
_MONOMIALS_PER_LINE = 4


@dataclass(frozen=True, repr=False)
class ClosedForm(Printable):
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

    _expansion: Expansion

    # Isolation goes outside the caches: Python 3.11 locks them, and two orders of locking would deadlock.
    @cached_property
    def _written(self) -> tuple[tuple[sp.Expr, ...], dict[sp.Symbol, sp.Expr]]:
        solve = solve_moment if self._expansion.k else solve_rate
        hierarchy, orders, *_ = solve(self._expansion)
        writer = Writer(hierarchy)
        write: Callable[..., sp.Expr] = writer.moment if self._expansion.k else writer.coefficient
        readable = tuple(write(order) for order in progress(orders, "writing"))
        # The passive rate can happen to equal some k_l^2, which would only hide it.
        readable = (spelled_out(readable[0], writer.definitions), *readable[1:])
        return readable, writer.used(readable)

    @cached_property
    def _spelled_out(self) -> tuple[sp.Expr, ...]:
        return tuple(spelled_out(order, self.definitions) for order in self.readable)

    @property
    @isolated
    def readable(self) -> tuple[sp.Expr, ...]:
        """The coefficient of each power of Pe, from order 0, with the names of `definitions`."""
        return self._written[0]

    @property
    @isolated
    def definitions(self) -> dict[sp.Symbol, sp.Expr]:
        """What the wavenumbers ``k_l`` and the Bessel ratios ``R_l`` stand for. ``R_m1`` has l = -1."""
        return dict(self._written[1])

    @property
    @isolated
    def expressions(self) -> tuple[sp.Expr, ...]:
        """The coefficient of each power of Pe, from order 0, with every name spelled out."""
        return self._spelled_out

    def _size_(self) -> tuple[int, str]:
        if self._expansion.k:
            orders = solve_moment(self._expansion)[1]
            coefficients = [c for order in orders for radial in order.values() for c in radial.values()]
        else:
            coefficients = solve_rate(self._expansion)[1]
        lines = sum(len(c.top) for c in coefficients) // _MONOMIALS_PER_LINE
        return lines, "ask for a lower order, or for the values of the coefficients at one gamma"

    def _formula_(self) -> Formula:
        expansion = self._expansion
        orders = list(enumerate(self.readable))
        z, r, psi, pe, q = sp.symbols("z r psi Pe q")
        notes: tuple[Note, ...]
        if k := expansion.k:
            equations = [(named("T", k, order=i), x) for i, x in orders]
            what = "the mean exit time" if k == 1 else f"moment {k} of the exit time"
            start = (", from radius ", r, " with the heading at an angle ", psi, " to the outward direction.")
            notes = ((named("T", k, mark="(q)"), " is the coefficient of ", pe**q, f" in {what}", *start),)
        else:
            equations = [(named("lambda", order=i), x) for i, x in orders if i % 2 == 0 or x != 0]
            j, l = sp.symbols("j l")
            which = (" in the decay rate for which ", j, f" is {expansion.j} and ", l, f" is {expansion.l}")
            general = named("lambda", mark="(q)")
            notes = (
                (general, " is the coefficient of ", pe**q, *which, "; odd orders vanish."),
                (z, " is a positive zero of the Bessel function ", named("J", abs(expansion.l)), "."),
            )
        notes += parameters_note(*turning_symbols(expansion))
        return Formula(tuple(equations), tuple(self.definitions.items()), notes)

    def __repr__(self) -> str:
        expansion = self._expansion
        what = f"moment {expansion.k}" if expansion.k else f"the rate of j = {expansion.j}, l = {expansion.l}"
        flags = "".join(f", {flag}" for flag in ("chiral", "tumbling") if getattr(expansion, flag))
        return f"<closed form of {what} to order {expansion.order}{flags}>"

    @isolated
    def _repr_latex_(self) -> str:
        if self._expansion.order <= MAX_RENDERED_ORDER:
            return super()._repr_latex_()
        shown = type(self)(replace(self._expansion, order=MAX_RENDERED_ORDER))
        return f"{shown._repr_latex_()}\nOrders above {MAX_RENDERED_ORDER} are in .readable."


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
        With ``expressions``, ``readable``, ``definitions`` and ``coefficients(gamma, n=1)``.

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
    return RateForm(expansion)


def closed_form_moment(order: int, *, k: int = 1, chiral: bool = False, tumbling: bool = False) -> MomentForm:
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

    Returns
    -------
    MomentForm
        With ``expressions``, ``readable``, ``definitions`` and ``coefficients(gamma, r, psi)``.

    Examples
    --------
    >>> perturb.closed_form_moment(1).expressions[1]
    (-r/(2*gamma) + besseli(1, sqrt(gamma)*r)/(2*gamma*besseli(1, sqrt(gamma))))*cos(psi)
    """
    chiral, tumbling = flag(chiral, "chiral"), flag(tumbling, "tumbling")
    limit = MAX_GENERAL_ORDER_PLUS_K if chiral and tumbling else MAX_ORDER_PLUS_K[chiral or tumbling]
    k = integer(k, "k", 1, limit)
    return MomentForm(Expansion(integer(order, "order", 0, limit - k), k=k, chiral=chiral, tumbling=tumbling))

"""Series in Pe of the decay rates and the exit-time moments, in closed form: no cutoff, and no sum left."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from perturb.domains.disk.closed.hierarchy import Problem, solve_moment, solve_rate
from perturb.domains.disk.closed.values import moment_values, rate_values
from perturb.domains.disk.closed.writer import Writer, latex, spelled_out
from perturb.domains.swimmer import Swimmer
from perturb.support.errors import InputError
from perturb.support.inputs import array, exact, integer
from perturb.support.limits import MAX_INDEX, MAX_MIRRORED_RATE_ORDER, MAX_ORDER_PLUS_K, MAX_RATE_ORDER
from perturb.support.progress import progress
from perturb.symbolic.formulas import BesselZero, spin_rate

MAX_RENDERED_ORDER = 4  # later orders fill pages, and stall a browser


@dataclass(frozen=True, repr=False)
class ClosedForm:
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

    _problem: Problem

    @cached_property
    def _written(self) -> tuple[tuple[sp.Expr, ...], dict[sp.Symbol, sp.Expr]]:
        hierarchy, orders = (solve_moment if self._problem.k else solve_rate)(self._problem)[:2]
        writer = Writer(hierarchy)
        write: Any = writer.moment if self._problem.k else writer.coefficient
        readable = tuple(write(order) for order in progress(orders, "writing"))
        # The passive rate can happen to equal some k_l^2, which would only hide it.
        readable = (spelled_out(readable[0], writer.definitions), *readable[1:])
        return readable, writer.used(readable)

    @property
    def readable(self) -> tuple[sp.Expr, ...]:
        """The coefficient of each power of Pe, from order 0, with the names of `definitions`."""
        return self._written[0]

    @property
    def definitions(self) -> dict[sp.Symbol, sp.Expr]:
        """What the wavenumbers ``k_l`` and the Bessel ratios ``R_l`` stand for. ``R_m1`` has l = -1."""
        return dict(self._written[1])

    @cached_property
    def expressions(self) -> tuple[sp.Expr, ...]:
        """The coefficient of each power of Pe, from order 0, with every name spelled out."""
        return tuple(spelled_out(order, self.definitions) for order in self.readable)

    def _equations(self, count: int | None, rate: str, moment: str) -> list[tuple[Any, sp.Expr]]:
        name, shown = moment.format(self._problem.k) if self._problem.k else rate, self.readable[:count]
        return [*((name % q, order) for q, order in enumerate(shown)), *self.definitions.items()]

    def __str__(self) -> str:
        return "\n".join(f"{a} = {b}" for a, b in self._equations(None, "lambda^(%d)", "T_{}^(%d)"))

    def __repr__(self) -> str:
        problem = self._problem
        what = f"moment {problem.k}" if problem.k else f"the rate of j = {problem.j}, l = {problem.l}"
        return f"<closed form of {what} to order {problem.order}{', chiral' if problem.chiral else ''}>"

    def _repr_latex_(self) -> str:
        equations = self._equations(MAX_RENDERED_ORDER + 1, r"\lambda^{(%d)}", "T_{{{}}}^{{(%d)}}")
        lines = [f"{a if isinstance(a, str) else latex(a)} &= {latex(b, wrap=True)}" for a, b in equations]
        if self._problem.order > MAX_RENDERED_ORDER:
            lines.append(rf"& \text{{orders above {MAX_RENDERED_ORDER} are in .readable}}")
        return "$$\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}$$"

    def _model(self, gamma: Any, omega: Any) -> Swimmer:
        model = Swimmer(gamma, omega)
        if model.omega != 0 and not self._problem.chiral:
            raise InputError("omega", "must be 0 unless the closed form is made with chiral=True")
        return model


def _rational(gamma: sp.Expr) -> sp.Rational:
    """An exact resonance to far beyond a float's digits. A rational gamma never makes a k^2 exactly zero."""
    return gamma if gamma.is_Rational else exact(gamma.evalf(100), "gamma")


class RateForm(ClosedForm):
    """The closed-form series of a decay rate; see `closed_form_rate`."""

    def coefficients(self, gamma: Any, *, n: int = 1, omega: Any = 0) -> np.ndarray:
        """The value of each order, to a float's precision at any gamma; complex if the form is chiral.

        Parameters
        ----------
        gamma, omega : float
            As for `Disk`.
        n : int
            The radial index: ``z`` is the n-th zero of ``J_l``.

        Examples
        --------
        >>> perturb.closed_form_rate(4).coefficients(0).round(6)
        array([5.783186, 0.      , 0.25    , 0.      , 0.      ])
        """
        model, n, problem = self._model(gamma, omega), integer(n, "n", 1, MAX_INDEX), self._problem
        if model.omega == 0:
            _refuse_mirror_pair(problem, "omega")
        level = model.exact_rate(n, problem.l, problem.j)
        for l in range(problem.l - problem.order // 2, problem.l + problem.order // 2 + 1):
            k = sp.sqrt(sp.expand(level - spin_rate(problem.j - l, model.gamma, model.omega)))
            if isinstance(k, BesselZero) and k.args[0] == abs(l) and l != problem.l and model.gamma != 0:
                raise InputError(
                    "gamma",
                    f"makes the level degenerate with mode ({k.args[1]}, {l}); "
                    "the numerical series has its branches",
                )
        return rate_values(problem, n, _rational(model.gamma), model.omega)


class MomentForm(ClosedForm):
    """The closed-form series of a moment of the exit time; see `closed_form_moment`."""

    def coefficients(
        self, gamma: Any, r: ArrayLike = 0, psi: ArrayLike | None = None, *, omega: Any = 0
    ) -> np.ndarray:
        """The value of each order, at any gamma. Each harmonic in ``psi`` has a float's precision.

        Parameters
        ----------
        gamma, omega : float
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
        model = self._model(gamma, omega)
        r = _points(r, "r", 0, 1)
        if psi is not None:
            psi = _points(psi, "psi")
            try:
                r, psi = np.broadcast_arrays(r, psi)
            except ValueError:
                raise InputError("psi", f"has shape {psi.shape}, which does not fit r's {r.shape}") from None
        angles = None if psi is None else psi.ravel()
        values = moment_values(self._problem, _rational(model.gamma), model.omega, r.ravel(), angles)
        return values.reshape(-1, *r.shape)


def _points(values: Any, name: str, low: float = -np.inf, high: float = np.inf) -> np.ndarray:
    try:
        values = np.asarray(values)
    except ValueError:
        raise InputError(name, "must be a number or a rectangular array") from None
    return array(values.ravel(), name, low, high).reshape(values.shape)


def _refuse_mirror_pair(problem: Problem, parameter: str) -> None:
    if problem.j == 0 and problem.l != 0:
        raise InputError(
            parameter,
            f"the level j = 0, l = {problem.l} is degenerate with l = {-problem.l} without chirality, and "
            "closed forms are for non-degenerate levels; the numerical series has both branches",
        )


def _flag(chiral: Any) -> bool:
    if not isinstance(chiral, bool | np.bool_):
        raise InputError("chiral", f"must be True or False; got {chiral!r}")
    return bool(chiral)


def closed_form_rate(order: int, *, j: int = 0, l: int = 0, chiral: bool = False) -> RateForm:
    """The series in Pe of a non-degenerate decay rate, in ``gamma`` and a zero ``z`` of ``J_l``.

    Parameters
    ----------
    order : int
        The highest power of Pe: at most 10; 12 for j = l = 0; 6 if chiral. Odd orders vanish.
    j, l : int
        The total and the orbital angular momentum of the passive mode.
    chiral : bool
        Whether to keep the chirality as the symbol ``omega``; otherwise it is 0.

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
    chiral = _flag(chiral)
    j, l = integer(j, "j", -MAX_INDEX, MAX_INDEX), integer(l, "l", -MAX_INDEX, MAX_INDEX)
    limit = MAX_MIRRORED_RATE_ORDER if j == l == 0 and not chiral else MAX_RATE_ORDER[chiral]
    problem = Problem(integer(order, "order", 0, limit), j, l, chiral=chiral)
    if not chiral:
        _refuse_mirror_pair(problem, "l")
    return RateForm(problem)


def closed_form_moment(order: int, *, k: int = 1, chiral: bool = False) -> MomentForm:
    """The series in Pe of a moment of the exit time, in ``gamma``, ``r`` and ``psi = theta - phi``.

    Parameters
    ----------
    order : int
        The highest power of Pe. ``order + k`` is at most 11, or 8 if chiral.
    k : int
        Which raw moment; 1 is the mean.
    chiral : bool
        Whether to keep the chirality as the symbol ``omega``; otherwise it is 0.

    Returns
    -------
    MomentForm
        With ``expressions``, ``readable``, ``definitions`` and ``coefficients(gamma, r, psi)``.

    Examples
    --------
    >>> print(perturb.closed_form_moment(1))
    T_1^(0) = 1/4 - r**2/4
    T_1^(1) = (-r/(2*gamma) + besseli(1, sqrt(gamma)*r)/(2*gamma*besseli(1, sqrt(gamma))))*cos(psi)
    """
    chiral = _flag(chiral)
    k = integer(k, "k", 1, MAX_ORDER_PLUS_K[chiral])
    return MomentForm(Problem(integer(order, "order", 0, MAX_ORDER_PLUS_K[chiral] - k), k=k, chiral=chiral))

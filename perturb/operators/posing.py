"""From an equation to its problem: the checks, and the centre and scale of each infinite coordinate."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp

from perturb.linalg.arithmetic import Floats
from perturb.linalg.krylov import factorize
from perturb.operators.bases.infinite import Hermite, Laguerre
from perturb.operators.coefficients import require_analytic
from perturb.operators.ellipticity import require_elliptic
from perturb.operators.ends import diffusing
from perturb.operators.equation import Equation
from perturb.operators.problem import OperatorBasis, OperatorProblem
from perturb.operators.space import axes_of, require_whole_exponents
from perturb.operators.weak_form import WeakForm
from perturb.operators.wells import Well, falls_obliquely, landscape
from perturb.support.errors import AccuracyError, InputError
from perturb.support.types import Array, RealArray

States = Callable[[OperatorBasis], Array]
"""Columns of coefficients that a basis should hold well."""

MOST_COORDINATES = 2  # that have matrices

_TRIAL_DEGREES = {1: (30,), 2: (13, 13)}
_TRIAL_POWERS = (0.0, -1.0, 1.0, -2.0, 2.0, -3.0, -4.0, 4.0, -5.0, 6.0)  # of 2, times the first scale
_WIDEST_RANGE = 1e10  # of the eigenvalues in a trial basis
_SPREAD = 3.5  # widths of a well that a basis must cover


def require_numbers(equation: Equation, parameters: int, what: str) -> None:
    """Refuse any symbol but so many parameters, and more coordinates than the bases allow."""
    spare = [*equation.free, *equation.parameters[parameters:]]
    if spare:
        raise InputError(
            "operator", f"needs a value for {', '.join(map(str, spare))} before {what}; use subs"
        )
    if len(equation.coordinates) > MOST_COORDINATES:
        raise InputError("domain", f"has {len(equation.coordinates)} coordinates; {what} allows two at most")


def short_number(z: complex, digits: int = 6) -> sp.Expr:
    """An exact number near a value of a parameter, at which a basis is chosen."""
    return sp.Rational(f"{z.real:.{digits}g}") + sp.I * sp.Rational(f"{z.imag:.{digits}g}")


def weak_form_of(equation: Equation, at: Sequence[sp.Expr], what: str, is_balanced: bool = False) -> WeakForm:
    """``at`` has a value for each parameter, and ``what`` is asked."""
    require_numbers(equation, len(at), what)
    for term in equation.terms():
        require_analytic(term.coefficient, equation.places, "operator")
    return _weak_form(equation, tuple(at), is_balanced)


@lru_cache(maxsize=32)
def _weak_form(equation: Equation, at: tuple[sp.Expr, ...], is_balanced: bool) -> WeakForm:
    """The same object for the same question, since it keeps what it has derived."""
    weak = WeakForm(equation, at, is_balanced=is_balanced)
    if any(weak.held(x).has(sp.nan, sp.zoo) for x in weak.forms.values()):
        raise InputError(str(equation.p), f"is a singular point of the operator or a condition; got {at[0]}")
    for k, side in weak.regular:
        coordinate = equation.coordinates[k]
        for row in diffusing(equation, k):
            a = equation.coefficient(row, row, equation.orders(k, 2))
            if weak.held(a).xreplace({coordinate.symbol: coordinate.ends[side]}) == 0:
                raise InputError(
                    str(equation.p), f"makes {coordinate.name(side)} a singular end; got {at[0]}"
                )
    return weak


def infinite_axes(weak: WeakForm) -> list[int]:
    return [k for k, coordinate in enumerate(weak.equation.coordinates) if not coordinate.is_bounded]


def posed(weak: WeakForm, wells: dict[int, list[Well]], states: States) -> OperatorProblem:
    """The problem whose bases reach these wells along each infinite axis, and suit these states."""
    problem = OperatorProblem(weak, axes_of(weak), second=Floats.number(weak.at[-1]))
    for k, its_wells in wells.items():
        problem = _reaching(problem, k, its_wells, _first_scale(problem, k, its_wells))
    require_whole_exponents(weak, problem.axes)
    for k, its_wells in wells.items():
        if problem.floor[k] <= _TRIAL_DEGREES[1][0]:  # else a trial basis would not see them all
            problem = _best_scaled(problem, k, its_wells, states)
    return problem


def reaching_out(problem: OperatorProblem, k: int, places: RealArray) -> OperatorProblem:
    """With a degree at which an infinite axis reaches these places. Short of them every function is 0."""
    assert isinstance(axis := problem.axes[k], Hermite | Laguerre)
    farthest = max(abs(axis.angle_of(x)) for x in (places.min(), places.max()))
    return problem.at_least(np.eye(len(problem.axes))[k] * axis.degree_for(farthest + 2))


def for_eigenvalues(
    equation: Equation,
    *at: sp.Expr,
    count: int = 1,
    ceiling: float = -math.inf,
    also: Sequence[sp.Expr] = (),
    what: str = "a spectrum",
) -> OperatorProblem:
    """For the ``count`` lowest and all up to a ceiling: at these parameters, and ``also`` at other p."""
    weak, *others = (weak_form_of(equation, (p, *at[1:]), what, is_balanced=True) for p in (at[0], *also))
    for form in (weak, *others):
        require_elliptic(form, axes_of(form), strictly=True)
        if len(infinite_axes(form)) == 2 and falls_obliquely(form):
            raise InputError("operator", "has a potential that falls without end, so no eigenvalue is lowest")
    wells = {
        k: [x for form in (weak, *others) for x in wells_below(form, k, ceiling)] for k in infinite_axes(weak)
    }
    problem = posed(
        weak,
        wells,
        lambda basis: np.hstack([_lowest_modes(basis, p, count, ceiling) for p in (at[0], *also)]),
    )
    for form in others:
        problem = problem.at_least(replace(problem, weak=form).resolution.least)
    return problem


def wells_below(weak: WeakForm, k: int, ceiling: float) -> list[Well]:
    """Those that may hold an eigenvalue up to the ceiling, and the deepest in any case."""
    found, x = landscape(weak, k), weak.equation.places[k]
    deepest = min((well.bottom for well in found.wells), default=math.inf)
    highest = max(ceiling, deepest + 1e-9 * abs(deepest))
    wells = [well for well in found.wells if well.bottom <= highest]
    is_plain = len(weak.equation.places) == 1 or found.falls
    if not diffusing(weak.equation, k) and found.limit < math.inf:
        raise InputError(
            "operator", f"has no second derivative along the infinite {x}, so no basis can be fitted to it"
        )
    if (found.falls and found.limit <= highest) or (is_plain and not wells) or len(wells) > 100:
        raise InputError(
            "operator",
            f"has a continuous spectrum {_from(min(found.limit, deepest))}, since nothing confines {x}, and "
            "what is asked for does not lie below it",
        )
    return wells or [Well(0.0, 1.0)]


def _from(limit: float) -> str:
    return "with no lower end" if limit < -1e15 else f"from about {round(limit, 12) + 0:.6g} on"


def continuum_note(weak: WeakForm) -> str:
    """Why eigenvalues may fail to settle, if a coordinate is not confined."""
    for k in infinite_axes(weak):
        if (found := landscape(weak, k)).limit < math.inf:
            start = f" {_from(found.limit)}" if len(weak.equation.places) == 1 and found.has_limit else ""
            return f"Nothing confines {weak.equation.places[k]}, so the spectrum is continuous{start}"
    return ""


def _lowest_modes(basis: OperatorBasis, p: sp.Expr, count: int, ceiling: float) -> Array:
    pencil = basis.pencil
    matrix = factorize(pencil.mass.astype(complex)).solve(pencil.at(complex(p)).toarray() + 0j)
    rates, vectors = np.linalg.eig(matrix if matrix.imag.any() else matrix.real)
    wanted = min(max(count, int(np.count_nonzero(rates.real <= ceiling))), basis.size // 5)
    if abs(rates).max() > _WIDEST_RANGE * np.sort(abs(rates))[wanted + 1]:
        raise np.linalg.LinAlgError("a coefficient is so large far out that these modes are only rounding")
    return vectors[:, np.argsort(rates.real)[:wanted]]


def _rounded(value: float, step: float) -> sp.Rational:
    """A short fraction near the value, in steps of a power of 2."""
    unit = sp.Integer(2) ** math.floor(math.log2(step))
    return round(value / float(unit)) * unit


def _reaching(problem: OperatorProblem, k: int, wells: Sequence[Well], scale: float) -> OperatorProblem:
    """With that scale along an axis, centred on the wells, and a degree that resolves them all."""
    axis, places = problem.axes[k], [well.place for well in wells]
    assert isinstance(axis, Hermite | Laguerre)
    axis = replace(axis, scale=sp.sign(axis.scale) * _rounded(scale, scale / 16))
    if isinstance(axis, Hermite):
        axis = replace(axis, centre=_rounded((min(places) + max(places)) / 2, scale / 2))
    floor = list(problem.floor)
    floor[k] = max(_degree(axis, well) for well in wells)
    return replace(problem, axes=(*problem.axes[:k], axis, *problem.axes[k + 1 :]), floor=tuple(floor))


def _degree(axis: Hermite | Laguerre, well: Well) -> float:
    """That which covers the well's place, and there the wavenumbers of its width."""
    angles = [axis.angle_of(well.place + side * well.width) for side in (-1, 0, 1)]
    width = max(abs(angles[0] - angles[1]), abs(angles[2] - angles[1]))
    return axis.degree_for(math.hypot(abs(angles[1]) + _SPREAD * width, _SPREAD / width))


def _first_scale(problem: OperatorProblem, k: int, wells: Sequence[Well]) -> float:
    """The one at which the wells need the least degree."""
    scales = min(well.width for well in wells) * 2.0 ** np.arange(-6, 8, 0.5)
    return float(min(scales, key=lambda scale: _reaching(problem, k, wells, scale).floor[k]))


def _best_scaled(problem: OperatorProblem, k: int, wells: Sequence[Well], states: States) -> OperatorProblem:
    """The scale at which the states, in a small basis, have the least share in its last functions."""
    first = abs(float(getattr(problem.axes[k], "scale", 1)))
    degrees = [
        d // (axis.count(1) - 1)
        for d, axis in zip(_TRIAL_DEGREES[len(problem.axes)], problem.axes, strict=True)
    ]
    level, tails = problem.level_of(np.array(degrees)), {}

    def tail(power: float) -> float:
        if power not in tails:
            basis = _reaching(problem, k, wells, first * 2**power).discretize(level)
            try:
                with np.errstate(all="ignore"):
                    shares = np.moveaxis(abs(basis.spread(states(basis))), k + 1, 0)
                    shares = shares.reshape(len(shares), -1, shares.shape[-1]).max(axis=1)
                    tails[power] = float(
                        np.nan_to_num(shares[-4:].max(axis=0) / shares.max(axis=0), nan=1).max()
                    )
            except (
                np.linalg.LinAlgError,
                ValueError,
                RuntimeError,
                AccuracyError,
            ):  # a coefficient overflows
                tails[power] = math.inf
        return tails[power]

    best = min(_TRIAL_POWERS, key=tail)  # the tail has false minima, so no descent would do by itself
    for step in (1, 0.5):
        while abs(best) < 12 and (better := min((best, best - step, best + step), key=tail)) != best:
            best = better
    return _reaching(problem, k, wells, first * 2**best)

"""The slowest decay rates of a channel to any number of digits, truncated or not."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cmp_to_key
from typing import TypeVar

import mpmath
import numpy as np
import sympy

from perturb.linalg.cluster import CLOSE, clusters, refine_cluster, rough_subspace
from perturb.linalg.digits import agreement
from perturb.linalg.eigensystem import EPS
from perturb.linalg.pencil import require_dense
from perturb.linalg.slow_rates import SHIFT
from perturb.linalg.subspace import Subspace
from perturb.solvers.convergence import TOL, confirm_digits, costliest, finer_within, until_agreed
from perturb.solvers.needs import Near, Slowest
from perturb.solvers.problem import WHOLE, Basis, Level, Problem
from perturb.solvers.protocols import bounds_of
from perturb.solvers.source import HARMLESS_EFOLDS
from perturb.solvers.spectrum.family import dense_matrix
from perturb.solvers.spectrum.rough import LARGE, Rough
from perturb.support import margins
from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import digit_count
from perturb.support.isolation import working_digits
from perturb.support.limits import (
    MAX_SURVEYED,
    MAX_UNTRUNCATED_DIGITS,
)
from perturb.support.progress import progress
from perturb.support.types import Array

Tag = TypeVar("Tag")

LEAST_DIGITS = 15  # always computed, so that the order does not depend on the digits asked for
_SETTLED = 0.03 * CLOSE
_FAINT = 1e-4  # float64 gives a slower rate than this an absolute accuracy only


def checked_digits(digits: int, problem: Problem) -> int:
    """A validated number of digits."""
    digits = digit_count(digits)
    if not problem.is_finite and digits > MAX_UNTRUNCATED_DIGITS:
        raise InputError(
            "digits", f"is past the limit of {MAX_UNTRUNCATED_DIGITS} without cutoffs; got {digits}"
        )
    return digits


def rates_with_sectors(
    problem: Problem, p: sympy.Rational, count: int, digits: int
) -> list[tuple[mpmath.mpc, Problem]]:
    """The ``count`` rates of least real part, by real and then imaginary part, each with its sector.

    A multiple rate is listed as often as it occurs. Each is an mpf if it is real and else an mpc, with
    ``digits`` right digits in each part. The resolution grows until a finer one confirms them.
    """
    digits, sectors = max(checked_digits(digits, problem), LEAST_DIGITS), problem.sectors()
    conditioned = [sector.conditioned(float(p), HARMLESS_EFOLDS) for sector in sectors]
    if problem.is_finite:
        require_dense(problem.size(WHOLE))
        level, spectra = WHOLE, [_all_rates(x, float(p)) for x in progress(conditioned, "sectors")]
    else:
        level, spectra = _survey(conditioned, float(p), count)
    rounding = _rounding(np.concatenate(spectra), problem.is_finite)
    edge = _edge(spectra, count) + rounding
    found = []
    for sector, its_conditioned, spectrum in zip(sectors, conditioned, spectra, strict=True):
        found += [(mpmath.mpf(0), sector)] * int(np.sum(spectrum == 0))  # what is conserved
        near = spectrum[(spectrum.real < 2 * abs(edge) + _FAINT) & (spectrum != 0)]
        wanted = [group for group in clusters(near, rounding) if group.real.min() <= edge]
        found += [(rate, sector) for rate in refined_rates(its_conditioned, level, p, wanted, digits)]
    return in_order(found, digits)[:count]


def in_order(found: list[tuple[mpmath.mpc, Tag]], digits: int) -> list[tuple[mpmath.mpc, Tag]]:
    """Rates with so many right digits, each with a tag, by real and then imaginary part."""
    with working_digits(digits + 10):
        rank = cmp_to_key(lambda a, b: _order(a, b, digits))
        return sorted(found, key=lambda pair: rank(pair[0]))


def _rounding(rates: Array, is_finite: bool) -> float:
    """Far more than float64 can move a rate near 0.

    A finite matrix is diagonalized as it is, and an infinite one inverted below its lowest rate.
    """
    size = abs(rates).max() if is_finite else SHIFT + abs(min(rates.real.min(), 0))
    return float(1e4 * EPS * size)


def _all_rates(sector: Problem, p: float) -> Array:
    """Those of a finite sector in float64. None is taken to be exactly 0."""
    rates = np.linalg.eigvals(dense_matrix(sector.discretize(WHOLE), p)).astype(complex)
    return np.where(rates == 0, EPS, rates)


def _order(a: mpmath.mpc, b: mpmath.mpc, digits: int) -> int:
    """By the real parts or, if those agree to the digits, by the imaginary parts."""
    is_tied = agreement(a.real, b.real) > digits
    return int(mpmath.sign(a.imag - b.imag if is_tied else a.real - b.real))


def _edge(spectra: list[np.ndarray], count: int) -> float:
    """A real part just past that of the last rate wanted, so that ties are decided at full precision."""
    values = np.concatenate(spectra)
    last = values[np.argsort(values.real)[min(count, len(values)) - 1]]
    return float(last.real + CLOSE * abs(last))


def _survey(sectors: list[Problem], p: float, count: int) -> tuple[Level, list[Array]]:
    """All eigenvalues in float64, at a level where the lowest ``count`` no longer move."""
    leading, rough = sectors[0], Rough(sectors, p, count)
    # Rounding can give the fastest rates either sign. Those below a declared floor are of that kind.
    floors = [min(bounds_of(sector).rate_floor(p), 0) - SHIFT for sector in sectors]

    def run(level: Level, _: list[Array] | None) -> list[Array]:
        spectra = rough.solve(level, in_full=leading.size(level) <= LARGE)
        return [values[values.real > floor] for values, floor in zip(spectra, floors, strict=True)]

    def differ(old: list[Array], new: list[Array]) -> bool:
        edge = _edge(new, count)
        is_settled = all(_same(a, b, edge) for a, b in zip(old, new, strict=True))
        return sum(map(len, new)) <= count or not is_settled

    first = leading.first_level(Near(p, 0))
    if leading.size(first) <= MAX_SURVEYED:
        step = max(4, first.degree // 5)  # small, since the cost grows as the sixth power of the degree
        found = until_agreed(run, first, finer_within(leading, MAX_SURVEYED, step), differ)
        if found.agreed:
            return found.step, found.fine
    raise AccuracyError(
        f"the slowest {count} rates do not settle within {MAX_SURVEYED} basis functions, the limit when "
        f"they need more than float64: {costliest(leading, Slowest(p, count, TOL))}"
    )


def _same(old: np.ndarray, new: np.ndarray, edge: float) -> bool:
    """Whether each rate up to the edge, in either list, has equally many close ones in both."""
    for value in (*old[old.real <= edge], *new[new.real <= edge]):
        near_old, near_new = (
            np.sum(abs(values - value) < _SETTLED * (abs(value) + _FAINT)) for values in (old, new)
        )
        if near_old != near_new:
            return False
    return True


def _digits_found(among: list[mpmath.mpc], rates: list[mpmath.mpc]) -> float:
    """The digits to which each of these rates occurs among the others."""
    return min(max(agreement(other, rate) for other in among) for rate in rates)


@dataclass(frozen=True)
class _Run:
    """Each cluster's subspace and rates in a basis, and the digits that they share with the run before."""

    basis: Basis
    states: list[tuple[Subspace, list[mpmath.mpc]]]
    shared: list[float]


def refined_rates(
    sector: Problem, level: Level, p: sympy.Rational, groups: list[Array], digits: int
) -> list[mpmath.mpc]:
    """The rates of these clusters, which float64 found at this level, confirmed at finer ones."""
    first, enough = sector.discretize(level), digits + margins.CONFIRMING_DIGITS
    is_real = np.isrealobj(first.pencil.at(1.0))
    if is_real:
        groups = [group for group in groups if group.imag.max() >= 0]  # the others are their conjugates

    def begin(group: Array) -> tuple[Subspace, list[mpmath.mpc]]:
        subspace, values = refine_cluster(first.pencil, p, rough_subspace(first.pencil, p, group), digits)
        if abs(complex(sum(values)) / len(group) - group.mean()) > CLOSE / 2 * (abs(group.mean()) + _FAINT):
            raise AccuracyError(
                f"float64 cannot tell which rates lie near {group.mean():.6g}; no digit is sure. "
                "Ask for fewer rates, at a smaller Pe, or with a weaker trap"
            )
        return subspace, values

    def run(level: Level, last: _Run | None) -> _Run:
        if last is None:
            return _Run(first, [begin(group) for group in progress(groups, "eigenvalues")], [0] * len(groups))
        basis = sector.discretize(level)
        places = basis.embed(last.basis)
        states, shared = list(last.states), list(last.shared)
        pending = [k for k, count in enumerate(shared) if count < enough]
        for k in progress(pending, f"eigenvalues at degree {level.degree}"):
            subspace, old = states[k]
            states[k] = refine_cluster(basis.pencil, p, subspace.embedded(places, basis.size), digits)
            _, new = states[k]
            shared[k] = min(_digits_found(old, new), _digits_found(new, old))
        return _Run(basis, states, shared)

    if sector.is_finite or not groups:
        found = run(level, None)
    else:
        outcome = confirm_digits(sector, level, run, lambda _, fine: min(fine.shared), enough)
        if not outcome.agreed:
            reached = max(int(min(outcome.fine.shared)), 0)
            raise AccuracyError(
                f"the rates reached only {reached} digits, and a finer basis gains no more; ask for fewer"
            )
        found = outcome.fine
    rates = []
    with working_digits(digits + 10):
        for group, (_, values) in zip(groups, found.states, strict=True):
            rates += values + [z.conjugate() for z in values if is_real and group.imag.min() > 0]
    return rates

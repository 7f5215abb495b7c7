"""The slowest decay rates of a channel to any number of digits, truncated or not."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cmp_to_key

import mpmath
import numpy as np
import sympy

from perturb.linalg.cluster import CLOSE, clusters, refine_cluster, rough_subspace
from perturb.linalg.digits import agreement
from perturb.linalg.pencil import require_dense
from perturb.linalg.slow_rates import SHIFT
from perturb.linalg.subspace import Subspace
from perturb.solvers.convergence import TOL, confirm_digits, costliest, finer_within, until_agreed
from perturb.solvers.needs import Near, Slowest
from perturb.solvers.problem import WHOLE, Channel, Level, Problem, Sector
from perturb.solvers.spectrum.rough import LARGE, Rough
from perturb.support import margins
from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import digit_count, exact
from perturb.support.isolation import working_digits
from perturb.support.limits import (
    MAX_SURVEYED,
    MAX_UNTRUNCATED_DIGITS,
)
from perturb.support.progress import progress
from perturb.support.types import Array, Real

HARMLESS_EFOLDS = 8  # that refinement may lose to rounding, before a costlier conditioned basis is used
_LEAST_DIGITS = 15  # always computed, so that the order does not depend on the digits asked for
_SETTLED = 0.03 * CLOSE
_FAINT = 1e-4  # float64 gives a slower rate than this an absolute accuracy only


def checked_digits(digits: int, problem: Problem) -> int:
    """A validated number of digits."""
    digits = digit_count(digits)
    if problem.cutoffs is None and digits > MAX_UNTRUNCATED_DIGITS:
        raise InputError(
            "digits", f"is past the limit of {MAX_UNTRUNCATED_DIGITS} without cutoffs; got {digits}"
        )
    return digits


def precise_eigenvalues(problem: Problem, pe: Real, *, j: int, count: int, digits: int) -> list[mpmath.mpc]:
    """The ``count`` rates of least real part, with multiplicity, by real and then imaginary part.

    Each is an mpf if it is real and else an mpc, with ``digits`` right digits in each part. Without
    cutoffs the resolution grows until a finer one confirms them.
    """
    return [rate for rate, _ in rates_with_sectors(problem, pe, j, count, digits)]


def rates_with_sectors(
    problem: Problem, pe: Real, j: int, count: int, digits: int
) -> list[tuple[mpmath.mpc, Sector]]:
    """`precise_eigenvalues`, each with the sector that it belongs to, which has no conditioner."""
    p, digits = exact(pe, "pe"), max(checked_digits(digits, problem), _LEAST_DIGITS)
    sectors = [problem.conditioned(sector, float(p), HARMLESS_EFOLDS) for sector in problem.sectors(j)]
    level, spectra = _survey(problem, sectors, float(p), count)
    edge = _edge(spectra, count)
    values = []
    for plain, sector, spectrum in zip(problem.sectors(j), sectors, spectra, strict=True):
        values += [(mpmath.mpf(0), plain)] * int(np.sum(spectrum == 0))
        near = spectrum[(spectrum.real < 2 * abs(edge) + _FAINT) & (spectrum != 0)]
        wanted = [group for group in clusters(near) if group.real.min() <= edge]
        values += [(rate, plain) for rate in refined_rates(problem, sector, level, p, wanted, digits)]
    with working_digits(digits + 10):
        rank = cmp_to_key(lambda a, b: _order(a, b, digits))
        return sorted(values, key=lambda value: rank(value[0]))[:count]


def _order(a: mpmath.mpc, b: mpmath.mpc, digits: int) -> int:
    return int(mpmath.sign(a.imag - b.imag if agreement(a.real, b.real) > digits else a.real - b.real))


def _edge(spectra: list[np.ndarray], count: int) -> float:
    """A real part just past that of the last rate wanted, so that ties are decided at full precision."""
    values = np.concatenate(spectra)
    last = values[np.argsort(values.real)[min(count, len(values)) - 1]]
    return float(last.real + CLOSE * abs(last))


def _survey(problem: Problem, sectors: list[Sector], pe: float, count: int) -> tuple[Level, list[Array]]:
    """All eigenvalues in float64, at a level where the slowest ``count`` no longer move."""
    if problem.cutoffs is not None:
        require_dense(problem.cutoffs.size)
        matrices = (problem.discretize(x, WHOLE).diagonal().matrix(pe) for x in sectors)
        return WHOLE, [
            np.linalg.eigvals(x).astype(complex) for x in progress(matrices, "sectors", len(sectors))
        ]

    def run(level: Level, _: list[Array] | None) -> list[Array]:
        spectra = rough.solve(level, in_full=problem.size(sectors[0], level) <= LARGE)
        return [values[values.real > -SHIFT] for values in spectra]

    def differ(old: list[Array], new: list[Array]) -> bool:
        edge = _edge(new, count)
        return sum(map(len, new)) <= count or not all(
            _same(a, b, edge) for a, b in zip(old, new, strict=True)
        )

    first, rough = problem.first_level(sectors[0], Near(pe, 0)), Rough(problem, sectors, pe, count)
    if problem.size(sectors[0], first) <= MAX_SURVEYED:
        step = max(4, first.degree // 5)  # small, since the cost grows as the sixth power of the degree
        found = until_agreed(run, first, finer_within(problem, sectors[0], MAX_SURVEYED, step), differ)
        if found.agreed:
            return found.step, found.fine
    raise AccuracyError(
        f"the slowest {count} rates do not settle within {MAX_SURVEYED} basis functions, the limit when "
        f"they need more than float64: {costliest(problem, sectors[0], Slowest(pe, count, TOL))}"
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


@dataclass(frozen=True)
class _Run:
    """Each cluster's subspace and rates in a channel, and the digits that they share with the run before."""

    channel: Channel
    states: list[tuple[Subspace, list[mpmath.mpc]]]
    shared: list[float]


def refined_rates(
    problem: Problem, sector: Sector, level: Level, pe: sympy.Rational, groups: list[Array], digits: int
) -> list[mpmath.mpc]:
    first, enough = problem.discretize(sector, level), digits + margins.CONFIRMING_DIGITS
    is_real = np.isrealobj(first.pencil.at(1.0))
    if is_real:
        groups = [group for group in groups if group.imag.max() >= 0]  # the others are their conjugates

    def begin(group: Array) -> tuple[Subspace, list[mpmath.mpc]]:
        subspace, values = refine_cluster(first.pencil, pe, rough_subspace(first.pencil, pe, group), digits)
        if abs(complex(sum(values)) / len(group) - group.mean()) > CLOSE / 2 * (abs(group.mean()) + _FAINT):
            raise AccuracyError(
                f"float64 cannot tell which rates lie near {group.mean():.6g}; no digit is sure. "
                "Ask for fewer rates, at a smaller Pe, or with a weaker trap"
            )
        return subspace, values

    def run(level: Level, last: _Run | None) -> _Run:
        if last is None:
            return _Run(first, [begin(group) for group in progress(groups, "eigenvalues")], [0] * len(groups))
        channel, states, shared = problem.discretize(sector, level), list(last.states), list(last.shared)
        places, pending = channel.embed(last.channel), [k for k, x in enumerate(shared) if x < enough]
        for k in progress(pending, f"eigenvalues at degree {level.degree}"):
            subspace, old = states[k]
            states[k] = refine_cluster(channel.pencil, pe, subspace.embedded(places, channel.size), digits)
            both_ways = (old, states[k][1]), (states[k][1], old)
            shared[k] = min(max(agreement(a, b) for a in one) for one, other in both_ways for b in other)
        return _Run(channel, states, shared)

    if problem.cutoffs is not None or not groups:
        found = run(level, None)
    else:
        outcome = confirm_digits(problem, sector, level, run, lambda _, fine: min(fine.shared), enough)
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

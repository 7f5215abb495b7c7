"""All exceptional points of a channel in a window of Pe and of the decay rate."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from perturb.domains.disk import channel
from perturb.domains.swimmer import Swimmer
from perturb.exceptional.certificate import certified, require_certifiable
from perturb.exceptional.labels import labelled
from perturb.exceptional.locate import exceptional_point
from perturb.exceptional.point import CrossingError, ExceptionalPoint
from perturb.exceptional.resonant import SMALL_PE, points_at_small_pe
from perturb.exceptional.search import (
    LEAST_DIGITS,
    ExceptionalPoints,
    Window,
    collect,
    ordered,
    points_near,
    positive,
)
from perturb.exceptional.source import checked_digits
from perturb.exceptional.survey import Candidate
from perturb.spectrum.dense import Block, first_cut, resolved, sectors
from perturb.spectrum.reduction import reduced
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import AccuracyWarning, InputError
from perturb.support.inputs import integer, require
from perturb.support.limits import MAX_INDEX, MAX_PE, MAX_WINDOW_RATE
from perturb.symbolic.zeros import zeros

_TOLERANCE = 2e-8  # of the eigenvalues that the survey sees; well below the square of survey.CLOSE
_WORST = 1e-7  # the most that rounding may cost them at large Pe


def exceptional_points(
    disk: Swimmer,
    *,
    j: int,
    pe_max: Any,
    lambda_max: Any,
    cutoffs: Cutoffs | None = None,
    digits: int = 15,
    complex_pe: bool = False,
    certify: bool = False,
) -> ExceptionalPoints:
    """All exceptional points of a channel in a window, with no initial guess.

    Plain crossings are left out. Each point names the two unperturbed modes that meet and, at real Pe,
    whether the pair leaves or rejoins the real axis.

    Parameters
    ----------
    j : int
        The total angular momentum.
    pe_max : float
        The search covers real ``0 < Pe <= pe_max``.
    lambda_max : float
        The largest real part of the eigenvalue.
    cutoffs : Cutoffs, optional
        The truncated Bessel basis. By default there is no truncation.
    digits : int
        Significant digits of each part of each result.
    complex_pe : bool
        Search the disk ``0 < |Pe| <= pe_max`` instead. The spectrum is even in Pe, so of ``Pe`` and
        ``-Pe`` only the one with a positive real part is listed. With chirality and ``j != 0`` the
        points lie off the real axis, and only this search finds them.
    certify : bool
        With cutoffs, prove each point in ball arithmetic. That there are no others is checked but not
        proved.

    Returns
    -------
    ExceptionalPoints
        A sequence of `ExceptionalPoint`, ordered by ``|Pe|``.

    Raises
    ------
    AccuracyError
        If part of the window cannot be settled. A partial list is never returned.

    Examples
    --------
    >>> print(perturb.Disk(gamma=4).exceptional_points(j=1, pe_max=5, lambda_max=40, digits=10))
    Exceptional points of j = 1 with 0 < Pe <= 5 and Re eigenvalue <= 40
    pe           eigenvalue   modes          kind
    1.698519968  33.17290481  (1, -1) (2, 0)  leaves
    3.293469224  14.07338386  (1, 0) (1, 1)  leaves
    """
    j, window = checked_search(j, pe_max, lambda_max, cutoffs, digits, complex_pe, certify)
    searched = replace(window, radius=min(window.radius, _last_pe(disk, window, cutoffs)))
    points: list[ExceptionalPoint] = []
    # Without rotation the operator is similar to a self-adjoint one at every Pe; a truncation is not.
    if searched.radius > 0 and (cutoffs is not None or not disk.gamma == disk.omega == 0):
        for sector in sectors(disk, j, cutoffs):
            points += _search(disk, *sector, cutoffs, searched, max(digits, LEAST_DIGITS))
    result = ordered(points, digits, f"of j = {j} {window.describe('Pe')}")
    if certify and cutoffs is not None:
        pencil = channel(disk, j, cutoffs).pencil
        result = replace(result, points=tuple(certified(pencil, point) for point in result))
    return result


def checked_search(
    j: Any, pe_max: Any, lambda_max: Any, cutoffs: Any, digits: Any, complex_pe: bool, certify: bool
) -> tuple[int, Window]:
    """Validate the arguments of a search."""
    require(cutoffs, Cutoffs, "cutoffs", optional=True)
    checked_digits(digits, cutoffs)
    if certify:
        if cutoffs is None:
            raise InputError("certify", "needs cutoffs, because only a finite matrix can be certified")
        require_certifiable(cutoffs.size)
    radius, ceiling = (
        positive(pe_max, "pe_max", 0, MAX_PE),
        positive(lambda_max, "lambda_max", 0, MAX_WINDOW_RATE),
    )
    return integer(j, "j", -MAX_INDEX, MAX_INDEX), Window(radius, ceiling, bool(complex_pe))


def _last_pe(model: Swimmer, window: Window, cutoffs: Cutoffs | None) -> Any:
    """A real Pe beyond which no eigenvalue is as low as the ceiling.

    Conjugating by exp(t u·r) and taking the Hermitian part gives Re eigenvalue >= z² + t (Pe - |omega|)
    - (1 + gamma) t², with z the first zero of J0; t is then chosen best.
    """
    if window.is_complex or cutoffs is not None:
        return window.radius
    room = float(window.ceiling) - zeros(0, 1)[0] ** 2
    return 0 if room < 0 else abs(float(model.omega)) + 2.001 * math.sqrt((1 + float(model.gamma)) * room)


def _search(
    model: Swimmer, j: int, parity: int | None, cutoffs: Cutoffs | None, window: Window, digits: int
) -> list[ExceptionalPoint]:
    radius, ceiling = max(float(window.radius), 10 * SMALL_PE), 1.1 * float(window.ceiling) + 5
    # An imaginary Pe lowers a rate by at most |Pe|²/4; a real one lowers none below the passive ones.
    drop = window.is_complex * radius**2 / 4
    # The probes are not round, since eigenvalues are inaccurate at an exceptional point.
    outer: list[complex] = [1.013, 0.71, 0.43, 0.19]
    inner = [0, *np.linspace(0.101, 1.013, 8)]
    if window.is_complex:
        outer = [1.013j, 0.72 + 0.72j, 0.72 - 0.72j, *outer]
        angles = np.linspace(0, np.pi / 2, 7) if model.omega == 0 else np.linspace(-np.pi / 2, np.pi / 2, 13)
        inner = [0, 0.31, *(r * np.exp(1j * angle) for r in (1.013, 0.61) for angle in angles)]
    cut = first_cut(model, j, cutoffs, ceiling + drop, "lambda_max")
    probes = [(radius * x, ceiling) for x in outer]
    block, _, tolerance = resolved(model, j, parity, cutoffs, cut, probes, _TOLERANCE, _WORST)
    probes = [(complex(radius * x), ceiling + drop * max(1 - abs(x) ** 2, 0)) for x in inner]
    family = reduced(block.family, block.odd, probes, tolerance)

    def locate(pe: complex, eigenvalue: complex, digits: int) -> ExceptionalPoint:
        return exceptional_point(model, pe, eigenvalue, j=j, cutoffs=cutoffs, digits=digits, parity=parity)

    def resolve(candidate: Candidate) -> list[ExceptionalPoint]:
        try:
            if abs(candidate.p) >= SMALL_PE:
                return points_near(candidate, locate, digits)
            if _is_exact_resonance(model, j, block, candidate):
                return []
            return points_at_small_pe(model, j, parity, cutoffs, candidate, digits)
        except CrossingError as error:
            # No symmetry is left in a block, so this is a pair of points closer than can be resolved.
            warnings.warn(f"left out of the list: {error}", AccuracyWarning, stacklevel=5)
            return []

    points = collect(family, replace(window, radius=max(window.radius, radius)), resolve)
    return labelled(block, family, [point for point in points if window.holds(point, family.mirror)], ceiling)


def _is_exact_resonance(model: Swimmer, j: int, block: Block, candidate: Candidate) -> bool:
    """Whether the candidate is two passive rates that are exactly equal, which only cross at Pe = 0."""
    nearest = np.argsort(abs(block.rates - candidate.eigenvalue))[:2]
    first, second = (model.exact_rate(n, l, j) for n, l in (block.modes[k] for k in nearest.tolist()))
    return bool(first == second)

"""One exceptional point of the disk, from a guess, truncated or not."""

from __future__ import annotations

from dataclasses import replace
from itertools import count
from typing import Any

from perturb.domains.disk import channel, parities
from perturb.domains.disk.channel import Channel
from perturb.domains.disk.polynomial import Resolution
from perturb.domains.swimmer import Swimmer
from perturb.exceptional.approach import Estimate, Guess, approach, nearest
from perturb.exceptional.certificate import certified, require_certifiable
from perturb.exceptional.point import CrossingError, ExceptionalPoint, NoConvergenceError
from perturb.exceptional.refine import Refined, polish
from perturb.exceptional.source import CONFIRMING, Sector, basis_for, checked_digits, next_degree, places
from perturb.linalg.digits import agreement
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.inputs import integer, require, require_range
from perturb.support.limits import MAX_INDEX, MAX_PE, MAX_SPECTRUM_UNKNOWNS
from perturb.support.progress import progress

_MAX_STALLS = 4


def exceptional_point(
    disk: Swimmer,
    pe: Any,
    eigenvalue: Any,
    *,
    j: int,
    cutoffs: Cutoffs | None = None,
    digits: int = 15,
    parity: int | None = None,
    certify: bool = False,
) -> ExceptionalPoint:
    """The exceptional point of a channel that is nearest to a guess, to any number of digits.

    Parameters
    ----------
    pe, eigenvalue : complex
        The guess for the Péclet number and the decay rate, which may be rough.
    j : int
        The total angular momentum.
    cutoffs : Cutoffs, optional
        The truncated Bessel basis. By default there is no truncation: the resolution grows until a
        finer one confirms every digit.
    digits : int
        Significant digits of each part of the result.
    parity : {1, -1}, optional
        For j = 0 without chirality, look only among the even or the odd modes.
    certify : bool
        With cutoffs, prove in ball arithmetic that exactly one point lies in a box around the result.

    Returns
    -------
    ExceptionalPoint

    Raises
    ------
    AccuracyError
        If the eigenvalues only cross, no point is near the guess, the point is an artefact of the
        resolution, or the proof fails.

    Examples
    --------
    >>> disk = perturb.Disk(gamma=4)
    >>> disk.exceptional_point(3, 14, j=1, digits=20)
    ExceptionalPoint(pe=3.2934692241357700897, eigenvalue=14.073383859406042461, kind='leaves')
    >>> disk.exceptional_point(3, 14, j=1, cutoffs=perturb.Cutoffs(3, 2), digits=8)
    ExceptionalPoint(pe=3.3932829, eigenvalue=14.269383, kind='leaves')
    """
    require(cutoffs, Cutoffs, "cutoffs", optional=True)
    j, digits = integer(j, "j", -MAX_INDEX, MAX_INDEX), checked_digits(digits, cutoffs)
    guess = Guess.of(pe, eigenvalue, "pe")
    require_range(abs(complex(guess.p)), "pe", 0, MAX_PE)
    if certify:
        if cutoffs is None:
            raise InputError("certify", "needs cutoffs, because only a finite matrix can be certified")
        require_certifiable(cutoffs.size)
    degree, tilt = 0, 0
    if cutoffs is None:
        if disk.gamma == disk.omega == 0:
            raise CrossingError(
                "at gamma = 0 the untruncated rates all shift by Pe²/4, so equal ones only cross: "
                "there is no exceptional point"
            )
        degree, tilt = basis_for(disk, j, complex(guess.p), guess.eigenvalue)
        if degree > MAX_SPECTRUM_UNKNOWNS or Resolution.around(j, degree).size > MAX_SPECTRUM_UNKNOWNS:
            name = "j" if abs(j) > degree else "eigenvalue"
            raise InputError(
                name, f"resolving this guess is past the limit of {MAX_SPECTRUM_UNKNOWNS} basis functions"
            )

    candidates = []
    for sign in parities(disk, j) if parity is None else (parity,):
        if sign == -1 and cutoffs is not None and cutoffs.l_max == 0:
            continue  # no odd modes
        sector = Sector(disk, j, sign, cutoffs, degree, tilt)
        basis, pencil = sector.at(degree)
        candidates += [(estimate, sector, basis, pencil) for estimate in approach(pencil, guess)]
    best = nearest([candidate[0] for candidate in candidates], guess)
    _, sector, basis, pencil = next(candidate for candidate in candidates if candidate[0] is best)

    refined = polish(pencil, best, digits)
    point = refined.point if cutoffs is not None else _untruncated(sector, basis, refined)
    point = replace(point, parity=sector.parity, source=sector)
    # The proof is for the whole channel, so that the other parity cannot hide a second point in the box.
    return certified(channel(disk, j, cutoffs).pencil, point) if certify and cutoffs else point


def _untruncated(sector: Sector, basis: Channel, coarse: Refined) -> ExceptionalPoint:
    """Raise the degree until two in a row agree. An artefact moves on, or shrinks to a crossing."""
    digits, degree, stalls = coarse.point.digits, sector.degree, 0
    history: list[tuple[int, float]] = []
    for _ in progress(count(), "resolutions"):
        finer = next_degree(history, degree, digits)
        fine_basis, pencil = sector.at(finer)
        try:
            fine = polish(pencil, _embedded(coarse.estimate, basis, fine_basis), digits)
        except NoConvergenceError:
            break
        old, new = coarse.point, fine.point
        shared = min(agreement(old.pe, new.pe), agreement(old.eigenvalue, new.eigenvalue), digits + 9)
        if shared >= max(digits + CONFIRMING, 6) and abs(fine.separation - coarse.separation) < 0.01 + max(
            fine.separation, 0
        ):
            return new
        is_closing = fine.separation < coarse.separation - 1  # on a crossing, or on a very close twin
        stalls += bool(history) and shared < history[-1][1] + 0.5 and not is_closing
        if stalls == _MAX_STALLS:
            break
        history.append((degree, shared))
        degree, basis, coarse = finer, fine_basis, fine
    reached = max([0, *(int(shared) for _, shared in history)])
    raise NoConvergenceError(
        f"the refinement did not converge as the resolution grew ({reached} digits reached): "
        f"the point near {coarse.estimate.guess} seems to be an artefact of the truncation"
    )


def _embedded(estimate: Estimate, old: Channel, new: Channel) -> Estimate:
    return replace(estimate, pair=estimate.pair.embedded(places(old, new), new.size))

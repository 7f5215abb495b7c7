"""From a rough guess to the nearest meeting of two eigenvalues, in float64."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from flint import acb

from perturb.files.arguments import complex_ball
from perturb.linalg.arrays import to_balls
from perturb.linalg.factors import LINEAR
from perturb.linalg.pencil import Pencil
from perturb.linalg.subspace import PartialSchur, Subspace
from perturb.solvers.exceptional.discriminant import Tangent, parabola_step
from perturb.solvers.exceptional.errors import NoConvergenceError
from perturb.support.inputs import require_range
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_MATRIX_EXPONENT
from perturb.support.progress import progress
from perturb.support.types import Complex

_CANDIDATES = 4  # eigenvalues around the guess whose pairs are tried
_MAX_STEPS = 60
_TRUST = 0.4  # largest change of the subspace in one step


@dataclass(frozen=True)
class Guess:
    """Where the user expects the point. ``p`` keeps all its digits, since they choose between close twins."""

    p: acb
    eigenvalue: complex

    @classmethod
    def of(cls, p: Complex, eigenvalue: Complex, name: str = "p") -> Guess:
        with working_digits(60):
            given = {name: complex_ball(p, name), "eigenvalue": complex_ball(eigenvalue, "eigenvalue")}
        for parameter, value in given.items():
            require_range(abs(complex(value)), parameter, 0, 10.0**MAX_MATRIX_EXPONENT)
        return cls(given[name], complex(given["eigenvalue"]))

    def __str__(self) -> str:
        return describe(complex(self.p), self.eigenvalue)


def short_text(z: complex) -> str:
    """A number for a message."""
    if abs(z.imag) <= 1e-7 * abs(z):
        return f"{z.real:.7g}"
    return f"{z.imag:.7g}j" if abs(z.real) <= 1e-7 * abs(z) else f"{z:.7g}"


def describe(p: complex, eigenvalue: complex) -> str:
    """A point for a message."""
    return f"p = {short_text(p)}, eigenvalue {short_text(eigenvalue)}"


@dataclass(frozen=True)
class Meeting:
    """A pair's subspace at ``p``, in floats or flint numbers, with the problem's natural units."""

    guess: Guess
    p: Any
    pair: Subspace
    p_unit: float
    eigenvalue_unit: float
    speed: float  # how fast the eigenvalues can move with p

    @property
    def eigenvalue(self) -> Any:
        return (self.pair.h[0, 0] + self.pair.h[1, 1]) / 2

    @property
    def distance(self) -> float:
        """From the guess, measured as an eigenvalue."""
        return self.speed * abs(self.p - complex(self.guess.p)) + abs(self.eigenvalue - self.guess.eigenvalue)

    @property
    def is_near(self) -> bool:
        """Whether the guess can be said to have meant this point."""
        start = abs(complex(self.guess.p))
        p_radius = max(1.01 * start, 0.6 * abs(self.p), 0.03 * self.p_unit)
        radius = (max(self.eigenvalue_unit, abs(self.eigenvalue)) + self.speed * start) / 2
        return (
            abs(self.p - complex(self.guess.p)) <= p_radius
            and abs(self.eigenvalue - self.guess.eigenvalue) <= radius
        )


def approach(pencil: Pencil, guess: Guess) -> list[Meeting]:
    """The meetings that the pairs of eigenvalues around the guess lead to."""
    if pencil.size < 2:
        return []
    floats, p = pencil.compact(), complex(guess.p)
    # Just off the guess, which may be an eigenvalue to the last bit.
    shift = guess.eigenvalue + 1e-5j * (abs(guess.eigenvalue) or abs(floats.at(p, 1)).max() or 1)
    a = floats.at(p)
    with working_digits(30), np.errstate(all="ignore"):
        try:
            # A good guess shows its pair at a glance.
            glance = PartialSchur.around(a, floats.mass, shift, _CANDIDATES, sweeps=3)
            found, is_clear = _try_pairs(floats, guess, glance, 2)
            if not is_clear:
                wider = PartialSchur.around(a, floats.mass, shift, 2 * _CANDIDATES)
                found, _ = _try_pairs(floats, guess, wider, _CANDIDATES)
        except (np.linalg.LinAlgError, ValueError):
            return []
    return found


def _try_pairs(pencil: Pencil, guess: Guess, schur: PartialSchur, count: int) -> tuple[list[Meeting], bool]:
    """Follow pairs of the ``count`` nearest eigenvalues, until one ends far nearer than any other could."""
    distances, found = abs(schur.eigenvalues - guess.eigenvalue), []
    pairs = combinations(np.argsort(distances)[:count].tolist(), 2)
    for members in progress(sorted(pairs, key=lambda pair: distances[list(pair)].sum()), "pairs"):
        try:
            found.append(_follow(pencil, guess, schur.subspace(members)))
        except np.linalg.LinAlgError:
            continue
        if found[-1].distance < 0.1 * np.delete(distances, members).min(initial=np.inf):
            return found, True
    return found, False


def nearest(meetings: list[Meeting], guess: Guess) -> Meeting:
    """The meeting that the guess meant, or NoConvergenceError."""
    if not meetings:
        raise NoConvergenceError(
            f"the refinement did not converge from {guess}: no two eigenvalues meet near it"
        )
    best = min(meetings, key=lambda meeting: (not meeting.is_near, meeting.distance))
    if not best.is_near:
        raise NoConvergenceError(
            f"the refinement did not converge near {guess}; "
            f"two eigenvalues seem to meet far from it, at {describe(best.p, best.eigenvalue)}"
        )
    return best


def _speed(pencil: Pencil, p: complex, pair: Subspace) -> float:
    """How fast the eigenvalues can move. A nonlinear pencil may stand still at the guess, not beside it."""
    places = [p] if pencil.factors == LINEAR else [p, 1.1 * p or 0.1]
    return max(np.abs(pencil.at(x, 1) @ pair.x).max() for x in places) / np.abs(pencil.mass @ pair.x).max()


def _follow(pencil: Pencil, guess: Guess, pair: Subspace) -> Meeting:
    """Damped Newton steps in p that carry the pair's subspace along; LinAlgError if they fail."""
    p = complex(guess.p)
    speed = _speed(pencil, p, pair)
    if not speed > 0:
        raise np.linalg.LinAlgError("the pair does not depend on p")
    unit = max(abs(guess.eigenvalue), np.abs(pair.h).max()) or speed
    start = Meeting(guess, p, pair, max(abs(p), unit / speed), unit, speed)
    if np.isrealobj(pencil.at(p)) and np.isrealobj(pencil.mass) and np.abs(pair.x.imag).max() < 1e-4:
        pair = pair.real()  # real arithmetic is faster, and a step leaves the axis if it must
    last = np.inf
    for _ in range(_MAX_STEPS):
        tangent = Tangent(pencil, p, pair)
        dx, dh = tangent.correct(tangent.a @ pair.x - pencil.mass @ pair.x @ pair.h)
        error = np.abs(dx).max()
        pair = pair.moved(dx, dh)
        if error < 0.1 * _TRUST:  # the subspace is right at this p, so p may move
            taylor = to_balls(pair.h), to_balls(tangent.h1), to_balls(tangent.h2)
            step = complex(parabola_step(*taylor, guess.p - p, np.log10(start.p_unit))[0])
            step = step if step.imag else step.real
            # Shorten the step until it changes the subspace by no more than we trust.
            rate = max(np.abs(tangent.x1).max(), np.abs(tangent.x2).max() ** 0.5, _TRUST / start.p_unit)
            step /= max(1, abs(step) * rate / _TRUST)
            p += step
            pair = pair.moved(
                step * (tangent.x1 + step * tangent.x2), step * (tangent.h1 + step * tangent.h2)
            )
            size = max(error, abs(step) * rate)
            # Rounding stops a double zero or an ill-conditioned one early.
            if size < 3e-6 or last / 2 < size < 1e-4:
                return replace(start, p=p, pair=pair)
            last = size
        if not (error < 10 and abs(p - complex(guess.p)) < 10 * start.p_unit):
            break
        pair = Subspace.spanned_by(pair.x, pair.h)
    raise np.linalg.LinAlgError("no convergence")

"""The structure at an exceptional point: its Jordan chain and the Puiseux series of the two eigenvalues.

Both are computed twice, with more working digits and, without a truncation, in a finer basis, until two
computations agree.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import mpmath
import numpy as np
from flint import acb

from perturb.linalg.arrays import largest, log10, midpoints
from perturb.linalg.digits import GUARD, SPARE_DIGITS, VANISHING, chopped
from perturb.linalg.pencil import Pencil
from perturb.linalg.roots import series_sqrt
from perturb.linalg.subspace import Corrector
from perturb.linalg.taylor import taylor_terms
from perturb.solvers.convergence import Outcome, Run, until_agreed
from perturb.solvers.exceptional.approach import Meeting, describe
from perturb.solvers.exceptional.discriminant import polarized
from perturb.solvers.exceptional.refine import refine
from perturb.solvers.problem import Basis
from perturb.solvers.source import Source
from perturb.support.errors import AccuracyError
from perturb.support.inputs import integer
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_PUISEUX_ORDER
from perturb.support.numerals import complex_text
from perturb.support.progress import progress
from perturb.support.tables import Table, Tabular
from perturb.support.types import Array

_ATTEMPTS = 9


@dataclass(frozen=True)
class JordanChain(Tabular):
    """Vectors with ``(A - eigenvalue) eigenvector = 0`` and ``(A - eigenvalue) generalized = eigenvector``.

    The eigenvector is 1 at its largest entry, and the generalized vector is 0 there. Each vector is right
    to ``digits`` digits of its largest entry, and entries below that accuracy are 0.

    Attributes
    ----------
    eigenvector, generalized : tuple of mpmath numbers
    labels : tuple
        The basis function of each entry: a mode ``(n, l)``, or a row of your matrices.
    basis : str
        What those labels stand for.
    digits : int

    Examples
    --------
    >>> point = perturb.Disk(gamma=4).exceptional_point(3, 14, j=1, cutoffs=perturb.Cutoffs(1, 1))
    >>> point.jordan_chain().labels
    ((1, -1), (1, 0), (1, 1))
    """

    _main = "_vectors"
    eigenvector: tuple[mpmath.mpc, ...]
    generalized: tuple[mpmath.mpc, ...]
    labels: tuple[Hashable, ...]
    basis: str
    digits: int

    @property
    def _vectors(self) -> tuple[tuple[mpmath.mpc, ...], ...]:
        return self.eigenvector, self.generalized

    def table(self) -> Table:
        columns = (_shown(vector, self.digits) for vector in (self.eigenvector, self.generalized))
        rows = [row for row in zip(self.labels, *columns, strict=True) if row[1:] != ("0", "0")]
        return Table(["label", "eigenvector", "generalized"], rows, f"Jordan chain in {self.basis}")


def _shown(vector: Sequence[mpmath.mpc], digits: int) -> list[str]:
    """Each entry down to the last right digit of the largest."""
    top = max(map(abs, vector))
    return [complex_text(z, digits, top) for z in vector]


Attempt = tuple[int, int]  # how many times the source is refined, and the digits of the point


def _next(outcome: Outcome[Attempt, Run]) -> Attempt | None:
    times, digits = outcome.step
    return (times + 1, digits + max(15, digits // 3)) if times + 1 < _ATTEMPTS else None


def jordan_chain(source: Source, p: mpmath.mpc, eigenvalue: mpmath.mpc, digits: int) -> JordanChain:
    """See `ExceptionalPoint.jordan_chain`."""
    Chain = tuple[Sequence[Hashable], Array]

    def run(attempt: Attempt, _: Chain | None) -> Chain:
        basis = source.refined(attempt[0]).basis()
        meeting = refine(basis.pencil, p, eigenvalue, attempt[1]).pair
        with working_digits(attempt[1] + SPARE_DIGITS):
            return basis.labels, _chain(meeting, basis)

    def floor(vector: Array) -> float:
        return log10(largest(vector)) - digits - 1

    def differ(coarse: Chain, fine: Chain) -> bool:
        old = dict(zip(*coarse, strict=True))
        errors = fine[1] - np.array([old.get(label, (0, 0)) for label in fine[0]], dtype=object)
        return not all(log10(largest(errors[:, k])) < floor(fine[1][:, k]) for k in (0, 1))

    with working_digits(digits + SPARE_DIGITS):
        found = until_agreed(run, (0, digits + VANISHING + 10), _next, differ)
        if not found.agreed:
            raise AccuracyError(
                f"the Jordan chain at {describe(complex(p), complex(eigenvalue))} did not settle"
            )
        labels, chain = found.fine
        x, y = (
            tuple(map(partial(chopped, floor=floor(vector), digits=digits), vector)) for vector in chain.T
        )
    return JordanChain(x, y, tuple(labels), source.problem.describe(), digits)


def _chain(meeting: Meeting, basis: Basis) -> np.ndarray:
    """The two vectors as columns. ``h - eigenvalue`` is nilpotent, so its range is the eigenvector."""
    nilpotent = meeting.pair.h - np.eye(2, dtype=object) * meeting.eigenvalue
    k = max((0, 1), key=lambda k: largest(nilpotent[:, k]))
    vectors = basis.coefficients(meeting.pair.x)
    x, y = midpoints(vectors @ nilpotent[:, k]), vectors[:, k]
    top = log10(largest(x))
    at = next(i for i, z in enumerate(x) if log10(z) > top - 1e-6)  # of equal entries, always the first
    x, y = x / x[at], y / x[at]
    return np.column_stack([x, y - x * y[at]])


def puiseux(
    source: Source, p: mpmath.mpc, eigenvalue: mpmath.mpc, digits: int, order: int
) -> list[mpmath.mpc]:
    """See `ExceptionalPoint.puiseux`."""
    order = integer(order, "order", 0, MAX_PUISEUX_ORDER)
    Terms = tuple[list[acb], list[mpmath.mpc]]  # all coefficients, and those that are confirmed

    def run(attempt: Attempt, last: Terms | None) -> Terms:
        pencil = source.refined(attempt[0]).basis().pencil
        meeting = refine(pencil, p, eigenvalue, attempt[1]).pair
        with working_digits(attempt[1] + SPARE_DIGITS):
            new = _coefficients(_taylor(pencil, meeting, order // 2 + 2, attempt[1]), digits)
            return new, [eigenvalue, *(_confirmed(last[0], new, meeting.p_unit, digits) if last else [])]

    found = until_agreed(run, (0, digits + VANISHING + 10), _next, lambda _, fine: order + 1 - len(fine[1]))
    if not found.agreed:
        where, reached = describe(complex(p), complex(eigenvalue)), len(found.fine[1]) - 1
        raise AccuracyError(f"the Puiseux coefficients at {where} are confirmed to order {reached} only")
    return found.fine[1][: order + 1]


def _confirmed(old: list[acb], new: list[acb], p_unit: float, digits: int) -> Iterator[mpmath.mpc]:
    """The coefficients from the first order on, for as long as two computations agree."""
    # The trend is the decades by which the coefficients grow with each order.
    first = log10(new[1])
    trend = max(-np.log10(p_unit) / 2, *((log10(c) - first) / k for k, c in enumerate(new[2:], 1)))
    for k, (before, now) in enumerate(zip(old[1:], new[1:], strict=True)):
        error, size = log10(now - before), log10(now)
        if error < size - digits - 1:
            yield chopped(now, size - digits - 1, digits)
        elif size <= error - 5 and error < first + k * trend - digits - VANISHING:
            yield mpmath.mpf(0)  # it shrinks as the precision grows, far below the trend of the others
        else:
            return


def _taylor(pencil: Pencil, meeting: Meeting, order: int, digits: int) -> list[np.ndarray]:
    """The Taylor coefficients of the pair's 2 by 2 matrix ``h(p)``: degenerate perturbation theory."""
    floats, p, pair = pencil.compact(), meeting.p, meeting.pair
    correct = Corrector(floats.at(complex(p)), floats.mass, pair.floats())
    terms = islice(taylor_terms(pencil, p, pair, correct, digits + GUARD), order)
    try:
        return [pair.h, *(term.h for term in progress(terms, "Puiseux series", order))]
    except np.linalg.LinAlgError:
        raise AccuracyError("a third eigenvalue is too close to the pair for its Puiseux series") from None


def _coefficients(h: list[np.ndarray], digits: int) -> list[acb]:
    """Half of ``trace ± sqrt(discriminant)``: the trace gives the even orders and the root the odd ones."""
    gap = [acb(sum(polarized(h[i], h[m - i]) for i in range(m + 1))).mid() for m in range(1, len(h))]
    slope = gap[0]
    if log10(slope.imag) < log10(slope) - digits:
        # Rounding must not choose the side of the branch cut.
        first = slope.sqrt() if slope.real > 0 else acb(0, 1) * (-slope).sqrt()
    else:
        first = slope.sqrt()
    root = series_sqrt(gap, first)
    return [c / 2 for term, odd in zip(h, root, strict=False) for c in (term[0, 0] + term[1, 1], odd)]

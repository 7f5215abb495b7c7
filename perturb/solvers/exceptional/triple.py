"""Where three eigenvalues meet, found by tuning two parameters.

On their invariant subspace the pencil is a 3 by 3 matrix. Less its mean, it has a triple eigenvalue where
the traces of its square and its cube vanish. Newton's method solves those two equations; their regular
Jacobian makes the point a Jordan block of size three, and a cusp of the lines of ordinary points.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import sympy

from perturb.linalg.arrays import largest, log10, midpoints, normalized, to_balls, to_floats
from perturb.linalg.digits import SPARE_DIGITS, agreement, finished, tolerance
from perturb.linalg.factors import Analytic, Scalar
from perturb.linalg.pencil import Pencil
from perturb.linalg.subspace import Subspace
from perturb.linalg.taylor import settled_subspace, subspace_near
from perturb.solvers.convergence import confirm_digits
from perturb.solvers.exceptional.approach import short_text
from perturb.solvers.exceptional.errors import NoConvergenceError
from perturb.solvers.exceptional.surfaces import surface_source, two_parameter_pencil
from perturb.solvers.problem import WHOLE, Basis, Level
from perturb.solvers.protocols import TwoParameters
from perturb.support import margins
from perturb.support.errors import InputError
from perturb.support.isolation import working_digits
from perturb.support.numerals import complex_text
from perturb.support.precision import Ball, Precise, to_ball
from perturb.support.progress import ongoing
from perturb.support.tables import Table, Tabular

_MAX_SLOW_STEPS = 40
_TRUST = 0.3  # largest change of the subspace in one step


@dataclass(frozen=True, repr=False)
class TriplePoint(Tabular):
    """Values of two parameters at which three eigenvalues merge into one Jordan block.

    Attributes
    ----------
    parameters : pair of mpmath numbers
    names : pair of str
        What they are: ("pe", "gamma") on the disk.
    eigenvalue : mpmath.mpf or mpmath.mpc
    digits : int
        Significant digits that are right, in each real and each imaginary part.
    order : int
        Always 3.

    Examples
    --------
    >>> perturb.Disk(gamma=3.1).triple_point(3.4, 32.4, j=1, digits=8)
    TriplePoint(pe=3.4032075, gamma=3.1361101, eigenvalue=32.381727)
    """

    _main = "_place"
    parameters: tuple[Precise, Precise]
    names: tuple[str, str]
    eigenvalue: Precise
    digits: int
    order: int = 3

    def _fields(self) -> dict[str, str]:
        values = zip((*self.names, "eigenvalue"), (*self.parameters, self.eigenvalue), strict=True)
        return {name: complex_text(z, self.digits) for name, z in values}

    def __repr__(self) -> str:
        return f"TriplePoint({', '.join(f'{name}={text}' for name, text in self._fields().items())})"

    @property
    def _place(self) -> tuple[Precise, ...]:
        return *self.parameters, self.eigenvalue

    def table(self) -> Table:
        return Table(["quantity", "value"], list(self._fields().items()), "Triple point")


@dataclass(frozen=True)
class Trio:
    """The two parameters, and the subspace of three eigenvalues there."""

    parameters: tuple[Ball, Ball]
    subspace: Subspace

    @classmethod
    def near(cls, pencil: Pencil, guess: Sequence[complex], eigenvalue: complex) -> Trio:
        p, q = (z if z.imag else z.real for z in guess)
        along = _along(pencil, (p, q), 0)
        if pencil.size < 3:
            raise InputError("matrix", f"needs three rows for a triple point; it has {pencil.size}")
        try:
            subspace = subspace_near(along, p, eigenvalue, 3)
        except (np.linalg.LinAlgError, ValueError):
            raise NoConvergenceError(
                f"no three eigenvalues stand apart near {short_text(eigenvalue)}"
            ) from None
        is_real = (
            np.isrealobj(along.at(p)) and np.isrealobj(pencil.mass) and abs(subspace.x.imag).max() < 1e-4
        )
        return cls((to_ball(p), to_ball(q)), (subspace.real() if is_real else subspace).balls())


def _symbols(pencil: Pencil) -> tuple[sympy.Symbol, sympy.Symbol]:
    """That of p, and the one that its factors hold."""
    assert isinstance(pencil.factors, Analytic)
    ((second, _),) = pencil.factors.held
    return pencil.factors.symbol, second


def _along(pencil: Pencil, values: Sequence[Scalar], which: int) -> Pencil:
    """The pencil in the first or the second parameter, with the other held."""
    assert isinstance(pencil.factors, Analytic)
    symbols = _symbols(pencil)
    held = ((symbols[1 - which], values[1 - which]),)
    return replace(pencil, factors=Analytic(pencil.factors.expressions, symbols[which], held))


def _refine(pencil: Pencil, trio: Trio, digits: int) -> tuple[TriplePoint, Trio]:
    """The point, and the state from which a finer basis can go on."""
    symbols = _symbols(pencil)
    start, working = trio, digits + SPARE_DIGITS
    last, slow = np.inf, 0  # the logarithm of the last step, and how many steps gained less than a digit
    units = [abs(complex(z)) or 1.0 for z in trio.parameters]
    scales = [*np.log10(units), log10(largest(trio.subspace.h))]
    with suppress(np.linalg.LinAlgError, ValueError), np.errstate(all="ignore"):
        for _ in ongoing("refining"):
            if slow >= _MAX_SLOW_STEPS:
                break
            with working_digits(working):
                # Newton's method doubles the digits, so the subspace needs twice as many as the last step.
                trio, size = _step(pencil, trio, units, min(15 - 2 * min(last, 0), working - 12))
                values = [*trio.parameters, trio.subspace.h.trace() / 3]
                if size < min(
                    -10, *(tolerance(z, s, digits) - s for z, s in zip(values, scales, strict=True))
                ):
                    p, q, eigenvalue = (finished(z, s, digits) for z, s in zip(values, scales, strict=True))
                    return TriplePoint((p, q), (str(symbols[0]), str(symbols[1])), eigenvalue, digits), trio
            if size > last - 1:
                slow += 1
            if size < 24 - working:  # the next step would be lost in the rounding
                working += SPARE_DIGITS
            last = size
    where = ", ".join(
        f"{x} = {short_text(complex(z))}" for x, z in zip(symbols, start.parameters, strict=True)
    )
    raise NoConvergenceError(f"the refinement did not converge from {where} to an isolated triple point")


def _step(pencil: Pencil, trio: Trio, units: list[float], digits: float) -> tuple[Trio, float]:
    """One damped step from a subspace settled to so many digits, and the logarithm of what may be left."""
    along = [_along(pencil, trio.parameters, which) for which in (0, 1)]
    subspace, correct = settled_subspace(along[0], trio.parameters[0], trio.subspace, digits)
    x = to_floats(subspace.x)
    h = subspace.h - np.eye(3, dtype=object) * (subspace.h.trace() / 3)  # less its mean eigenvalue
    slopes = [
        correct(part.at(complex(z), 1) @ x * unit)
        for part, z, unit in zip(along, trio.parameters, units, strict=True)
    ]

    size = max(np.abs(dh).max() for _, dh in slopes)  # in whose units the two equations are alike
    n = to_floats(h) / size
    centred = [(dh - np.eye(3) * dh.trace() / 3) / size for _, dh in slopes]
    # d tr(h²) = 2 tr(h dh) and d tr(h³) = 3 tr(h² dh)
    jacobian = np.array([[2 * (n @ dh).trace(), 3 * (n @ n @ dh).trace()] for dh in centred]).T
    if not np.linalg.cond(jacobian / abs(jacobian).max(axis=1, keepdims=True)) < 1e11:
        raise np.linalg.LinAlgError("the parameters do not act independently")
    square = midpoints(h @ h) / size**2
    # The traces can lie below the range of float64, so the step is solved for at unit length.
    traces, length = normalized(np.array([square.trace(), (square @ h).trace() / size]))
    step = -np.linalg.solve(jacobian, traces)
    dx, dh = (np.tensordot(step, np.array(parts), 1) for parts in zip(*slopes, strict=True))
    length = (length / max(1, float(length * max(abs(dx).max(), abs(step).max())) / _TRUST)).mid()
    moved = [
        (z + dz * length * unit).mid()
        for z, dz, unit in zip(trio.parameters, to_balls(step), units, strict=True)
    ]
    subspace = subspace.moved(to_balls(dx) * length, to_balls(dh) * length)
    return Trio((moved[0], moved[1]), subspace), max(log10(length * float(abs(step).max())), -digits)


def triple_point(sector: TwoParameters, name: str, guess: Sequence[complex], digits: int) -> TriplePoint:
    """The point of a sector near (eigenvalue, p, parameter), confirmed at a second resolution."""
    State = tuple[Basis, TriplePoint, Trio]
    source = surface_source(sector, name, guess)
    source.require_first_size()

    def run(level: Level, last: State | None) -> State:
        basis, pencil = two_parameter_pencil(replace(source, level=level), name)
        if last is None:
            trio = Trio.near(pencil, guess[1:], guess[0])
        else:
            coarser, _, trio = last
            trio = replace(trio, subspace=trio.subspace.embedded(basis.embed(coarser), basis.size))
        return basis, *_refine(pencil, trio, digits)

    def shared(coarse: State, fine: State) -> float:
        old, new = ([*point.parameters, point.eigenvalue] for _, point, _ in (coarse, fine))
        return min(map(agreement, old, new))

    if sector.is_finite:
        return run(WHOLE, None)[1]
    found = confirm_digits(source.problem, source.level, run, shared, digits + margins.CONFIRMING_DIGITS)
    if not found.agreed:
        raise NoConvergenceError(f"{found.fine[1]!r} did not converge as the resolution grew")
    return found.fine[1]

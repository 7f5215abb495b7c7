"""The proof that a box holds one simple rate, or one exceptional point, of an untruncated operator."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy
from flint import acb_mat, arb

from perturb.linalg.arrays import log10
from perturb.linalg.infinite import InfinitePencil
from perturb.solvers.problem import Problem
from perturb.solvers.proof.bounds import InequalityError, operator_change, require_below_one, rounded_up
from perturb.solvers.proof.box import Square, krawczyk
from perturb.solvers.proof.inverse import InverseBound, inverse_bound, shift_for
from perturb.solvers.proof.reduction import Jet, Reduction
from perturb.solvers.protocols import Provable
from perturb.support.errors import InputError
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_PROOF_DEGREE
from perturb.support.precision import Ball, Precise, to_ball, to_mpmath

_FLOAT_DIGITS = 15
_EXTRA_DIGITS = (0, 10, 30)
_NEWTON_STEPS = 8


@dataclass(frozen=True)
class Proof:
    """The constants of a proof about the untruncated operator, as docs/proof.md defines them.

    A decimal string is an upper bound, and a fraction is exact.

    Attributes
    ----------
    parity : {1, -1}, optional
        If the channel splits under the mirror, the half that the proof is about.
    is_real : bool
        Whether it is proved that the imaginary parts are exactly zero.
    pivot : (int, int)
        The basis function ``(n, l)`` at which the eigenvector is 1.
    shift, head_rate, head_size : int
        The head holds ``head_size`` functions, and the tail decays at ``head_rate`` or faster. ``shift``
        is at least the real part of the rate.
    poincare, coercivity : str
        Fractions; the second must be positive.
    response, defect, inverse_bound : str
        The norm of the head's solutions, their weighted residual, which must be below 1, and the bound
        on the inverse that follows.
    drift : str
        By how much the operator changes in the box, times that bound. It must be below 1.
    degree : int
        The highest degree d of the basis functions in the approximate eigenvector.
    residual : str
        Its residual or, if that is larger, the generalized eigenvector's.
    contraction : str
        How far Krawczyk's operator reaches, in radii of the box. It must be below 1.

    Examples
    --------
    >>> proof = perturb.Disk(gamma=4).exceptional_point(3, 14, j=1, certify=True).certificate.proof
    >>> proof.head_size, proof.is_real, float(proof.contraction) < 1
    (8, True, True)
    """

    parity: int | None
    is_real: bool
    pivot: tuple[int, int]
    poincare: str
    shift: int
    head_rate: int
    head_size: int
    coercivity: str
    response: str
    defect: str
    inverse_bound: str
    drift: str
    degree: int
    residual: str
    contraction: str

    def _claims(self) -> list[tuple[str, str]]:
        """What a reader of a certificate needs of it."""
        rows = [] if self.parity is None else [("parity", str(self.parity))]
        rows += [("imaginary parts", "exactly 0")] if self.is_real else []
        return [*rows, ("contraction", f"at most {self.contraction}, and below 1 as the proof needs")]


def require_infinite(sector: Problem) -> InfinitePencil:
    """What the problem declares for a proof, or a refusal."""
    operator = sector.infinite_pencil() if isinstance(sector, Provable) else None
    if operator is None:
        named = ", ".join(f"{name} = {value}" for name, value in sector.parameters().items() if value)
        which = f" ({named})" if named else ""
        raise InputError(
            "certify",
            f"no proof is known for this untruncated problem{which}, "
            "because it has no bounds on the tail of its basis",
        )
    return operator


def certify(
    sector: Problem, guess: Sequence[Precise], digits: int, pe: sympy.Rational | None = None
) -> tuple[list[Square], Proof]:
    """A proved box, one unit of the last digit wide or inside that one; else InequalityError.

    The guess is the Pe and the rate of an exceptional point or, at a given ``pe``, a simple rate alone.
    """
    claimed = [Square.around(z, digits) for z in guess]
    prover = Prover(sector, guess, pe)
    least = max(digits, _FLOAT_DIGITS)
    if least > digits:
        guess = prover.sharpened(guess, least)
    inverse = prover.inverse(guess)
    # If the claimed box fails, ever narrower ones inside it are tried.
    for places in sorted({digits, *(least + extra for extra in _EXTRA_DIGITS)}):
        if places > least:
            guess = prover.sharpened(guess, places + 2)
        box = claimed if places == digits else [Square.around(z, places) for z in guess]
        if not all(wide.holds(narrow) for wide, narrow in zip(claimed, box, strict=True)):
            break
        try:
            return box, prover.prove(box, inverse, max(places - least, 0) // 2)
        except InequalityError as error:
            failure = error
        if prover.is_exhausted:
            break
    raise failure


class Prover:
    """The steps of the proof near one guess, which is as in `certify`."""

    def __init__(self, sector: Problem, guess: Sequence[Precise], pe: sympy.Rational | None = None) -> None:
        self._operator = require_infinite(sector)
        self._symmetries = sector.symmetries()
        self._fixed = [] if pe is None else [pe]  # what comes before the unknowns in (Pe, rate)
        # The derivatives of f that must vanish, and their Jacobian in the unknowns, named as in `reduction`.
        if pe is None:
            self._zeros = ["", "e"]
            self._jacobian = [["p", "e"], ["ep", "ee"]]
        else:
            self._zeros = [""]
            self._jacobian = [["e"]]
        self._reduction = Reduction(self._operator, *map(complex, [*self._fixed, *guess]))

    @property
    def is_exhausted(self) -> bool:
        """Whether the degree has reached its limit, so that a narrower box would not help."""
        return self._reduction.degree >= MAX_PROOF_DEGREE

    def inverse(self, point: Sequence[Precise], head_rate: int | None = None) -> InverseBound:
        """Step 1, at the float64 numbers nearest to the point."""
        p, rate = map(complex, [*self._fixed, *point])
        reduction = self._reduction
        head_rate = head_rate or 2 * shift_for(p, rate)
        return inverse_bound(self._operator, reduction.pivot, p, rate, reduction.first_degree, head_rate)

    def prove(self, box: Sequence[Square], inverse: InverseBound, spare_digits: int = 0) -> Proof:
        """Steps 2 and 3: the box holds exactly one zero. Else InequalityError."""
        # The error of a derivative passes through the inverse twice, and then through the Jacobian's.
        decades = max(x.depth for x in box) + round(2 * log10(inverse.bound)) + 6 + spare_digits
        with working_digits(decades + 15):
            p, rate = self._point([x.middle() for x in box])
            offsets = [arb(0)] * len(self._fixed) + [x.offsets() for x in box]
            # The operator changes by `away` from step 1 to the centre, and by `spread` within the box.
            spread = operator_change(self._operator, *offsets)
            away = operator_change(self._operator, p - to_ball(inverse.p), rate - to_ball(inverse.rate))
            drift = inverse.bound * (away + spread)
            require_below_one("drift", drift, "the box is too wide for the bound on the inverse")
            bound = inverse.bound / (1 - drift)  # by Neumann's series, on the whole box
            jet = self._jet([p, rate], decades)
            values, _ = self._matrices(jet.enclosures(bound, arb(0)))  # at the centre
            _, jacobian = self._matrices(jet.enclosures(bound, spread))  # on the box
            contraction = krawczyk(values, jacobian, box)
            residual = max(jet.solutions[name].residual for name in self._zeros)
            sought = "simple rate" if self._fixed else "exceptional point"
            meaning = f"the box may hold no {sought}, or several"
            if not residual < arb(10) ** -decades:
                meaning = (
                    f"the residual is still {rounded_up(residual)} at the last degree, {MAX_PROOF_DEGREE}"
                )
            require_below_one("contraction", contraction, meaning)
            return Proof(
                parity=self._symmetries.parity,
                is_real=self._symmetries.conjugate and all(x.is_on_axis for x in box),
                pivot=self._reduction.pivot,
                poincare=str(self._operator.poincare),
                shift=inverse.shift,
                head_rate=inverse.head_rate,
                head_size=inverse.head_size,
                coercivity=str(inverse.coercivity),
                response=rounded_up(inverse.response),
                defect=rounded_up(inverse.defect),
                inverse_bound=rounded_up(inverse.bound),
                drift=rounded_up(drift),
                degree=self._reduction.degree,
                residual=rounded_up(residual),
                contraction=rounded_up(contraction),
            )

    def sharpened(self, guess: Sequence[Precise], digits: int) -> list[Precise]:
        """The guess after Newton's method, which proves nothing. What is real stays real."""
        with working_digits(digits + 25):
            point = [to_ball(z) for z in guess]
            for _ in range(_NEWTON_STEPS):
                solutions = self._jet(self._point(point), digits + 10).solutions
                values, jacobian = self._matrices({name: u.value.mid() for name, u in solutions.items()})
                steps = jacobian.solve(values, nonstop=True).entries()
                if not all(step.is_finite() for step in steps):
                    break
                moves = [
                    (z, step.real if isinstance(z, arb) else step)
                    for z, step in zip(point, steps, strict=True)
                ]
                point = [(z - step).mid() for z, step in moves]
                if all(log10(step) < log10(z) - digits for z, step in moves):
                    break
            return [to_mpmath(z) for z in point]

    def _point(self, unknowns: Sequence[Ball]) -> list[Ball]:
        """Pe and the rate."""
        return [*map(to_ball, self._fixed), *unknowns]

    def _jet(self, point: Sequence[Ball], decades: int) -> Jet:
        p, rate = point
        names = [*self._zeros, *(name for row in self._jacobian for name in row)]
        return self._reduction.jet(p, rate, names, self._zeros, arb(10) ** -decades)

    def _matrices(self, derivatives: Mapping[str, Ball]) -> tuple[acb_mat, acb_mat]:
        """The column that must vanish, and its Jacobian."""
        jacobian = [[derivatives[name] for name in row] for row in self._jacobian]
        return acb_mat([[derivatives[name]] for name in self._zeros]), acb_mat(jacobian)

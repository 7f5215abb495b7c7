"""Proved enclosures of simple decay rates of an untruncated problem."""

from dataclasses import dataclass

import sympy

from perturb.solvers.problem import Problem
from perturb.solvers.proof.bounds import InequalityError
from perturb.solvers.proof.box import Square
from perturb.solvers.proof.theorem import Proof, certify, require_infinite
from perturb.support.errors import AccuracyError, InputError
from perturb.support.numerals import complex_text
from perturb.support.precision import Precise
from perturb.support.tables import Described, Table


@dataclass(frozen=True)
class RateCertificate(Described):
    """A square proved to hold exactly one decay rate of the untruncated operator, a simple one.

    Attributes
    ----------
    eigenvalue : (str, str)
        The centre, as real and imaginary part in exact decimals.
    eigenvalue_radius : str
        Half the width of the square.
    proof : Proof
        The constants of the proof, and the parity that it is about.

    Examples
    --------
    >>> perturb.Disk(gamma=4).spectrum(pe=0, count=1, digits=12, certify=True).certificates[0].box
    '5.78318596295 ± 1e-11'
    """

    eigenvalue: tuple[str, str]
    eigenvalue_radius: str
    proof: Proof

    @property
    def box(self) -> str:
        """The square in one line."""
        return str(Square(self.eigenvalue, self.eigenvalue_radius))

    def _description(self) -> Table:
        title = "Certified: this square holds exactly one decay rate of the untruncated operator"
        return Table(["quantity", "value"], [("eigenvalue", self.box), *self.proof._claims()], title)


def require_provable_rates(problem: Problem) -> None:
    """Refuse a certificate that is out of reach, before the work."""
    if problem.is_finite:
        raise InputError("certify", "proves rates of the untruncated operator, so it takes no cutoffs")
    require_infinite(problem.sectors()[0])


def certify_rate(sector: Problem, pe: sympy.Rational, rate: Precise, digits: int) -> RateCertificate:
    """The certificate of a rate that is right to so many digits, or AccuracyError."""
    try:
        (square,), proof = certify(sector, [rate], digits, pe)
    except InequalityError as error:
        raise AccuracyError(f"the rate {complex_text(rate, 8)} could not be certified: {error}") from None
    return RateCertificate(square.centre, square.radius, proof)

"""The lowest decay rates of a channel, or eigenvalues of a user's matrices."""

import math
from dataclasses import dataclass, field, replace

import mpmath
import numpy as np
import sympy

from perturb.linalg.cluster import CLOSE
from perturb.linalg.eigensystem import EPS, Eigensystem
from perturb.linalg.slow_rates import SHIFT
from perturb.solvers.convergence import TINY, TOL, Estimate, checked_tol, converge, demand
from perturb.solvers.matrix_problem import MatrixProblem
from perturb.solvers.needs import Slowest
from perturb.solvers.problem import WHOLE, Level, Problem
from perturb.solvers.spectrum.certificate import RateCertificate, certify_rate, require_provable_rates
from perturb.solvers.spectrum.family import dense_matrix
from perturb.solvers.spectrum.matrices import eigenvalues_in_floats, eigenvalues_to_digits
from perturb.solvers.spectrum.refined import rates_with_sectors, refined_rates
from perturb.solvers.spectrum.rough import Rough, rate_order
from perturb.support import margins
from perturb.support.cutoffs import Cutoffs
from perturb.support.dimensions import RATE, unit
from perturb.support.errors import AccuracyError
from perturb.support.inputs import digit_count, exact, integer
from perturb.support.limits import MAX_RATES, MAX_SPECTRUM_UNKNOWNS
from perturb.support.numerals import decimal
from perturb.support.progress import progress, waiting
from perturb.support.tables import ErrorBar, Numeral, Table, Tabular, basis_note, measured_table
from perturb.support.threads import one_thread
from perturb.support.types import Array, ComplexArray, Real, RealArray


@dataclass(frozen=True, eq=False)
class Spectrum(Tabular):
    """Decay rates of a channel. The fields are described in `Disk.spectrum`."""

    _main = "eigenvalues"
    eigenvalues: ComplexArray | list[mpmath.mpc] = field(metadata=unit(RATE))
    error: RealArray = field(metadata=unit(RATE))
    digits: int | None
    cutoffs: Cutoffs | None
    resolution: Level | None
    truncation_error: RealArray | None = field(default=None, metadata=unit(RATE))
    certificates: tuple[RateCertificate, ...] | None = None

    def _title(self) -> str:
        return f"Decay rates ({basis_note(self.cutoffs)})"

    def table(self) -> Table:
        title, x = self._title(), self.eigenvalues
        if self.digits is None:
            x = np.asarray(x)
            values = {"real": (x.real, self.error), "imaginary": (x.imag, self.error)}
            return measured_table(
                {}, values, {"error": self.error, "truncation_error": self.truncation_error}, title
            )
        columns = {
            name: [decimal(getattr(z, name[:4]), self.digits) for z in x] for name in ("real", "imaginary")
        }
        if self.truncation_error is not None:
            columns["truncation_error"] = [Numeral(ErrorBar(x).text, x) for x in self.truncation_error]
        if self.certificates is not None:
            if all(parities := [certificate.proof.parity for certificate in self.certificates]):
                columns["parity"] = [Numeral(str(parity), parity) for parity in parities]
            columns["certified"] = [certificate.box for certificate in self.certificates]
        return measured_table(columns, {}, {}, title)


class MatrixSpectrum(Spectrum):
    """Eigenvalues of a `MatrixModel`. The fields are described in `MatrixModel.spectrum`."""

    def _title(self) -> str:
        return "Eigenvalues"


@one_thread()
def spectrum(
    problem: Problem,
    p: Real,
    count: int | None,
    *,
    tol: Real = TOL,
    digits: int | None = None,
    certify: bool = False,
) -> Spectrum:
    """The ``count`` eigenvalues of lowest real part at a real p. See `Disk.spectrum`.

    Of a user's matrices, a ``count`` of None asks for all that are finite.
    """
    value, tol = exact(p, problem.parameter), checked_tol(tol)
    if isinstance(problem, MatrixProblem) and not certify:
        return _of_matrices(problem, value, count, tol, digits)
    count = integer(count, "count", 1, problem.size(WHOLE) if problem.is_finite else MAX_RATES)
    if certify:
        require_provable_rates(problem)
    if digits is None and not certify:
        return _in_floats(problem, value, count, tol)

    digits = digit_count(15 if digits is None else digits)
    listed = rates_with_sectors(problem, value, count, digits)
    rates = [rate for rate, _ in listed]
    result = Spectrum(rates, _last_digit(rates, digits), digits, None, None)
    if not certify:
        return result
    proved = progress(listed, "certificates")
    return replace(result, certificates=tuple(certify_rate(x, value, rate, digits) for rate, x in proved))


def _last_digit(rates: list[mpmath.mpc], digits: int) -> RealArray:
    return np.array([abs(complex(rate)) for rate in rates]) * 10.0 ** (1 - min(digits, 300))


def _of_matrices(
    problem: MatrixProblem, p: sympy.Rational, count: int | None, tol: float, digits: int | None
) -> MatrixSpectrum:
    """Their entries may hide any degeneracy and span any scales, so they have a strategy of their own."""
    count = None if count is None else integer(count, "count", 1, problem.entries.rows)
    if digits is None:
        if tol < 2 * EPS:
            raise AccuracyError(f"float64 cannot hold eigenvalues to {tol:g}; ask for digits")
        return MatrixSpectrum(*eigenvalues_in_floats(problem.entries, p, count, tol), None, None, None)
    digits = digit_count(digits)
    values, radii = eigenvalues_to_digits(problem.entries, p, count, digits)
    return MatrixSpectrum(values, _last_digit(values, digits) + radii, digits, None, None)


def diagonalize(problem: Problem, p: float) -> Eigensystem:
    """The whole of a finite problem."""
    basis = problem.discretize(WHOLE)
    return Eigensystem.of(dense_matrix(basis, p), list(basis.labels))


def _in_floats(problem: Problem, p: sympy.Rational, count: int, tol: float) -> Spectrum:
    if problem.is_finite:
        system = diagonalize(problem, float(p))
        slowest = rate_order(system.eigenvalues)[:count]
        found = Estimate(system.eigenvalues[slowest], system.error[slowest])
    else:
        with waiting("decay rates"):
            found = _converged(problem, p, count, tol)
    if tol > 2 * EPS and not np.all(found.error <= tol * abs(found.value)):
        # Near an exceptional point float64 keeps only half its digits.
        rates = np.array([rate for rate, _ in rates_with_sectors(problem, p, count, 17)], dtype=complex)
        found = Estimate(rates, 2 * EPS * abs(rates))
    demand(found, tol * abs(found.value), tol, "the spectrum")
    return Spectrum(found.value, found.error, None, None, found.level)


def _converged(problem: Problem, exact_p: sympy.Rational, count: int, tol: float) -> Estimate:
    """The rates of an infinite problem, at the first level that a finer one confirms."""
    p, sectors = float(exact_p), problem.sectors()
    if count == 1:
        sectors = [sector for sector in sectors if sector.symmetries().holds_lowest] or sectors
    harmless = max(math.log(tol * 1e10), 2)  # the e-folds of rounding that the tolerance leaves room for
    rough = Rough([sector.conditioned(p, harmless) for sector in sectors], p, count)

    def compute(level: Level) -> Estimate:
        rough.solve(level)
        values = rough.slowest()
        # The inverses 1 / size are rounded to a share of the largest, so a rate to size² / least size.
        size = abs(values - rough.origin) + SHIFT
        error = margins.SLOW_RATE_ROUNDING * EPS * size * (1 + size / size.min()) * (values != 0)
        return Estimate(values, error, 1e-6 * size)

    def allowed(value: Array) -> RealArray:
        return tol * abs(value) + TINY

    need = Slowest(p, count, tol)
    found = converge(rough.sectors[0], need, compute, allowed, most=MAX_SPECTRUM_UNKNOWNS, counted=problem)
    values = np.where(abs(found.value.imag) <= found.error, found.value.real, found.value).astype(complex)
    # Two levels are a single sample of the rounding, and may agree by luck.
    rounding = np.array([rough.rounding(rate) for rate in values])
    error = (np.maximum(found.error, rounding) + abs(values - found.value)) * (values != 0)

    # A rate far below the others is lost in their rounding, and is refined by itself.
    digits = math.ceil(-math.log10(tol)) + 1
    is_lost = (error > tol * abs(values)) & (abs(values) < SHIFT) & (tol > 2 * EPS)
    for k in np.flatnonzero(is_lost):
        gaps = abs(np.concatenate([*rough.known.values()]) - values[k])
        is_apart = np.sort(gaps)[1] > CLOSE
        if is_apart and values[k].imag == 0 and found.level is not None:
            (rate,) = refined_rates(rough.sector_of(values[k]), found.level, exact_p, [values[[k]]], digits)
            values[k], error[k] = complex(rate), abs(complex(rate)) * max(10.0**-digits, EPS)
    return replace(found, value=values, error=error)

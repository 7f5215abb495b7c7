"""The lowest decay rates of a channel."""

import math
from dataclasses import dataclass, replace

import mpmath
import numpy as np
import sympy

from perturb.linalg.cluster import CLOSE
from perturb.linalg.eigensystem import EPS, Eigensystem
from perturb.linalg.slow_rates import SHIFT
from perturb.solvers.convergence import TINY, Estimate, checked_tol, converge, demand
from perturb.solvers.needs import Slowest
from perturb.solvers.problem import WHOLE, Level, Problem, Sector, channel_index
from perturb.solvers.spectrum.certificate import RateCertificate, certify_rate, require_provable_rates
from perturb.solvers.spectrum.refined import precise_eigenvalues, rates_with_sectors, refined_rates
from perturb.solvers.spectrum.rough import Rough, rate_order
from perturb.support import margins
from perturb.support.cutoffs import Cutoffs
from perturb.support.inputs import digit_count, exact, integer, real, require
from perturb.support.limits import MAX_CONVERGED_PE, MAX_PE, MAX_RATES, MAX_SPECTRUM_UNKNOWNS
from perturb.support.numerals import decimal
from perturb.support.progress import progress, waiting
from perturb.support.tables import ErrorBar, Numeral, Table, Tabular, basis_note, measured_table
from perturb.support.threads import one_thread
from perturb.support.types import ComplexArray, Real, RealArray


@dataclass(frozen=True, eq=False)
class Spectrum(Tabular):
    """Decay rates of a channel. The fields are described in `Disk.spectrum`."""

    _main = "eigenvalues"
    eigenvalues: ComplexArray | list[mpmath.mpc]
    error: RealArray
    digits: int | None
    cutoffs: Cutoffs | None
    resolution: Level | None
    truncation_error: RealArray | None = None
    certificates: tuple[RateCertificate, ...] | None = None

    def table(self) -> Table:
        title, x = f"Decay rates ({basis_note(self.cutoffs)})", self.eigenvalues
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


@one_thread()
def spectrum(
    problem: Problem,
    pe: Real,
    j: int,
    count: int,
    tol: Real,
    digits: int | None,
    untruncated: Problem | None,
    certify: bool = False,
) -> Spectrum:
    """See `Disk.spectrum`. ``untruncated`` is the problem to measure a truncation against."""
    cutoffs = problem.cutoffs
    most = MAX_PE if cutoffs and untruncated is None else MAX_CONVERGED_PE
    speed, j, tol = real(pe, "pe", -most, most), channel_index(j), checked_tol(tol)
    count = integer(count, "count", 1, cutoffs.size if cutoffs else MAX_RATES)
    if certify:
        require_provable_rates(problem, j)
    if digits is not None or certify:
        digits = digit_count(15 if digits is None else digits)
        listed = rates_with_sectors(problem, pe, j, count, digits)
        values = [rate for rate, _ in listed]
        error = np.array([abs(complex(value)) for value in values]) * 10.0 ** (1 - min(digits, 300))
        result = Spectrum(values, error, digits, cutoffs, None)
        if certify:
            p, proved = exact(pe, "pe"), progress(listed, "certificates")
            certificates = tuple(certify_rate(problem, sector, p, rate, digits) for rate, sector in proved)
            result = replace(result, certificates=certificates)
    else:
        if cutoffs is None:
            with waiting("decay rates"):
                found = _converged(problem, j, Slowest(speed, count, tol), exact(pe, "pe"))
        else:
            system = diagonalize(problem, speed, j)
            slowest = rate_order(system.eigenvalues)[:count]
            found = Estimate(system.eigenvalues[slowest], system.error[slowest])
        if tol > 2 * EPS and not np.all(found.error <= tol * abs(found.value)):
            # Near an exceptional point float64 keeps only half its digits.
            rates = np.array(precise_eigenvalues(problem, pe, j=j, count=count, digits=17), dtype=complex)
            found = Estimate(rates, 2 * EPS * abs(rates))
        demand(found, tol * abs(found.value), tol, "the spectrum")
        result = Spectrum(found.value, found.error, None, cutoffs, found.level)
    if untruncated is not None:
        true = spectrum(untruncated, pe, j, count, tol, None, None)
        distance = abs(np.array(result.eigenvalues, dtype=complex) - true.eigenvalues)
        result = replace(result, truncation_error=distance + true.error)
    return result


def diagonalize(problem: Problem, pe: Real, j: int) -> Eigensystem:
    """A whole channel of a finite problem."""
    require(problem.cutoffs, Cutoffs, "cutoffs")
    channel = problem.discretize(Sector(channel_index(j)), WHOLE)
    return Eigensystem.of(channel.diagonal().matrix(real(pe, "pe", -MAX_PE, MAX_PE)), channel.modes)


def _converged(problem: Problem, j: int, scales: Slowest, exact_pe: sympy.Rational) -> Estimate:
    pe, count, tol, sectors = scales.pe, scales.count, scales.tol, problem.sectors(j)
    if count == 1 and sectors[0] == problem.sectors(0)[0]:
        sectors = sectors[:1]  # the lowest rate of all belongs to a positive eigenfunction
    sectors = [problem.conditioned(sector, pe, max(math.log(tol * 1e10), 2)) for sector in sectors]
    rough = Rough(problem, sectors, pe, count)

    def compute(level: Level) -> Estimate:
        rough.solve(level)
        values = rough.slowest()
        size = abs(values) + SHIFT
        error = margins.SLOW_RATE_ROUNDING * EPS * size * (1 + size / size.min()) * (values != 0)
        return Estimate(values, error, 1e-6 * size)

    found = converge(
        problem, sectors[0], scales, compute, lambda value: tol * abs(value) + TINY, MAX_SPECTRUM_UNKNOWNS
    )
    values = np.where(abs(found.value.imag) <= found.error, found.value.real, found.value).astype(complex)
    # Two levels are a single sample of the rounding, and may agree by luck.
    rounding = np.array([rough.rounding(rate) for rate in values])
    error = (np.maximum(found.error, rounding) + abs(values - found.value)) * (values != 0)
    # A rate far below the others is lost in their rounding, and is refined by itself.
    digits = math.ceil(-math.log10(tol)) + 1
    for k in np.flatnonzero((error > tol * abs(values)) & (abs(values) < SHIFT) & (tol > 2 * EPS)):
        sector, gaps = rough.sector_of(values[k]), abs(np.concatenate([*rough.known.values()]) - values[k])
        is_apart = np.sort(gaps)[1] > CLOSE
        if is_apart and values[k].imag == 0 and found.level is not None:
            (rate,) = refined_rates(problem, sector, found.level, exact_pe, [values[[k]]], digits)
            values[k], error[k] = complex(rate), abs(complex(rate)) * max(10.0**-digits, EPS)
    return replace(found, value=values, error=error)

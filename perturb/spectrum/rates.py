"""The lowest decay rates of a channel."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from perturb import convergence as resolution
from perturb.convergence import TOL, Estimate, Level
from perturb.domains.disk import channel, parities
from perturb.domains.disk.polynomial import PolynomialChannel, Resolution, balanced, balancing_tilt
from perturb.domains.swimmer import Swimmer
from perturb.linalg.eigensystem import EPS, diagonalize, spectral_order
from perturb.linalg.krylov import factorize
from perturb.linalg.pencil import Pencil
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.inputs import digit_count, integer, real
from perturb.support.limits import MAX_CONVERGED_PE, MAX_INDEX, MAX_PE, MAX_RATES
from perturb.support.numerals import decimal
from perturb.support.tables import ErrorBar, Table, Tabular, basis_note, measured_table
from perturb.support.threads import one_thread

_DENSE = 150  # above this size, only the first level is diagonalized in full


@dataclass(frozen=True, eq=False)
class Spectrum(Tabular):
    """Decay rates of a channel. The fields are described in `Disk.spectrum`."""

    eigenvalues: Any
    error: NDArray[np.float64]
    digits: int | None
    cutoffs: Cutoffs | None
    resolution: Level | None
    truncation_error: NDArray[np.float64] | None = None

    def table(self) -> Table:
        title, x = f"Decay rates ({basis_note(self.cutoffs)})", self.eigenvalues
        if self.digits is None:
            values = {"real": (x.real, self.error), "imaginary": (x.imag, self.error)}
            return measured_table(
                {}, values, {"error": self.error, "truncation_error": self.truncation_error}, title
            )
        columns = {
            name: [decimal(getattr(z, name[:4]), self.digits) for z in x] for name in ("real", "imaginary")
        }
        if self.truncation_error is not None:
            columns["truncation_error"] = [ErrorBar(error).text for error in self.truncation_error]
        return measured_table(columns, {}, {}, title)


@one_thread()
def spectrum(
    disk: Swimmer,
    *,
    pe: Any,
    j: int = 0,
    count: int = 6,
    cutoffs: Cutoffs | None = None,
    tol: float = TOL,
    digits: int | None = None,
    truncation_error: bool = False,
) -> Spectrum:
    """The lowest decay rates, the eigenvalues of -L, ordered by real part and then by imaginary part.

    Parameters
    ----------
    pe : float
        The Péclet number; a decimal is exact.
    j : int
        The total angular momentum.
    count : int
        How many, at most 300 untruncated.
    cutoffs, truncation_error
        As in `Disk.survival`.
    tol : float
        The relative error allowed in each rate.
    digits : int, optional
        Return mpmath numbers with this many right digits; ``tol`` is then not used.

    Returns
    -------
    Spectrum
        ``eigenvalues``, a complex array or a list of mpmath numbers, and their ``error``.

    Examples
    --------
    >>> perturb.Disk(gamma=4).spectrum(pe=4, j=1, count=2).eigenvalues.round(8)
    array([14.92876032-1.75299367j, 14.92876032+1.75299367j])
    """
    most = MAX_CONVERGED_PE if cutoffs is None or truncation_error else MAX_PE
    speed, j, tol = (
        real(pe, "pe", -most, most),
        integer(j, "j", -MAX_INDEX, MAX_INDEX),
        resolution.tolerance(tol),
    )
    count = integer(count, "count", 1, cutoffs.size if isinstance(cutoffs, Cutoffs) else MAX_RATES)
    if truncation_error and cutoffs is None:
        raise InputError("truncation_error", "needs cutoffs: without them nothing is truncated")
    if digits is not None:
        result = _to_digits(disk, pe, j, count, cutoffs, digit_count(digits))
    else:
        if cutoffs is None:
            found = _converged(disk, speed, j, count, tol)
        else:
            system = diagonalize(disk, pe=speed, j=j, cutoffs=cutoffs)
            found = Estimate(system.eigenvalues[:count], system.error[:count])
        if tol > 2 * EPS and not np.all(found.error <= tol * abs(found.value)):
            # Near an exceptional point float64 keeps only half its digits.
            values = np.array(_to_digits(disk, pe, j, count, cutoffs, 17).eigenvalues, dtype=complex)
            found = Estimate(values, 2 * EPS * abs(values))
        resolution.demand(found, tol * abs(found.value), tol, "the spectrum")
        result = Spectrum(found.value, found.error, None, cutoffs, found.level)
    if truncation_error:
        true = spectrum(disk, pe=pe, j=j, count=count, tol=tol)
        distance = abs(np.array(result.eigenvalues, dtype=complex) - true.eigenvalues)
        result = replace(result, truncation_error=distance + true.error)
    return result


def _to_digits(disk: Swimmer, pe: Any, j: int, count: int, cutoffs: Cutoffs | None, digits: int) -> Spectrum:
    from perturb.spectrum.refined import precise_eigenvalues  # only this route needs ball linear algebra

    values = precise_eigenvalues(disk, pe, j=j, count=count, digits=digits, cutoffs=cutoffs)
    error = np.array([abs(complex(value)) for value in values]) * 10.0 ** (1 - min(digits, 300))
    return Spectrum(values, error, digits, cutoffs, None)


def _converged(model: Swimmer, pe: float, j: int, count: int, tol: float) -> Estimate:
    # The lowest rate of all belongs to a positive eigenfunction, which is even.
    sectors = parities(model, j)[: 1 if count == 1 else None]
    known: dict[int | None, NDArray[Any]] = {}
    # Without the tilt, rounding errors grow by about exp(2 tilt).
    tilted = 2 * abs(balancing_tilt(model, pe)) > max(math.log(tol * 1e10), 2)

    def compute(level: Level) -> Estimate:
        radius = 1.3 * abs(_lowest(known, count)).max() if known else math.inf
        for parity in sectors:
            chosen = channel(model, j, Resolution.around(j, level.degree, level.reach), parity)
            assert isinstance(chosen, PolynomialChannel)
            wanted = int(np.sum(abs(known[parity]) <= radius)) + 2 if parity in known else None
            known[parity] = _slow_rates(balanced(chosen, pe) if tilted else chosen.pencil, pe, wanted)
        values = _lowest(known, count)
        rounding = 30 * EPS * abs(values) * (1 + abs(values) / abs(values).min())
        return Estimate(values, rounding, 1e-6 * abs(values))

    efolds = resolution.efolds_for(tol)
    wavenumber = (
        3 * math.sqrt(count) if model.gamma < 4 else min(3 * count, 3 * math.sqrt(count * model.gamma**0.5))
    )
    degree = math.sqrt(efolds * (abs(pe) * model.gamma / (2 + model.gamma) + 1)) + wavenumber + efolds / 5
    reach = resolution.first_guess(model, pe, 1, 1, tol)[1] / 1.5 + 2 * math.sqrt(count)
    reach = reach if model.gamma > 1 else degree
    found = resolution.converge(
        compute, resolution.levels(degree, reach, 12_000), lambda value: tol * abs(value)
    )
    values = np.where(abs(found.value.imag) <= found.error, found.value.real, found.value).astype(complex)
    return replace(found, value=values, error=found.error + abs(values - found.value))


def _lowest(sectors: dict[int | None, NDArray[Any]], count: int) -> NDArray[Any]:
    values = np.concatenate([*sectors.values(), np.full(count, 1e100)])
    return values[spectral_order(values, 1e-11 * abs(values))][:count]


def _slow_rates(pencil: Pencil, pe: float, wanted: int | None) -> NDArray[Any]:
    """The ``wanted`` rates of least magnitude, or all. They are found as the largest of the inverse."""
    matrix = pencil.at(pe)
    solver, mass = factorize(matrix), pencil.mass.astype(matrix.dtype)
    if wanted is not None and pencil.size > max(_DENSE, 6 * wanted):
        inverse = LinearOperator(matrix.shape, lambda x: solver.solve(mass @ x), dtype=matrix.dtype)
        seed = np.random.default_rng(0).standard_normal(pencil.size)
        try:
            return 1 / eigs(
                inverse, wanted, v0=seed, ncv=2 * wanted + 20, maxiter=100, return_eigenvectors=False
            )
        except ArpackNoConvergence:
            pass
    return 1 / scipy.linalg.eigvals(solver.solve(mass.toarray()))

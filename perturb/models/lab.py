"""The same questions in laboratory units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, TypedDict, TypeVar, Unpack

import mpmath
import numpy as np
import sympy

from perturb.models.disk import Disk
from perturb.models.observables import DensityKind
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError, renamed
from perturb.support.frozen import arguments, set_fields
from perturb.support.inputs import array, exact, real
from perturb.support.isolation import isolated, working_digits
from perturb.support.limits import MAX_RESET
from perturb.support.start import Start
from perturb.support.types import Real, RealArray, Reals

if TYPE_CHECKING:
    from perturb.observables.density import Density
    from perturb.observables.moments import ExitTimeField, Moments
    from perturb.observables.quantiles import Quantiles
    from perturb.observables.resetting import OptimalReset
    from perturb.observables.survival import Survival
    from perturb.simulation.statistics import Simulation
    from perturb.spectrum.rates import Spectrum


Result = TypeVar("Result")

# A limit applies to a dimensionless group, so its message must name that group.
_in_lab_terms = partial(
    renamed,
    pe=("v", "Pe = v R / D"),
    gamma=("D_rot", "gamma = D_rot R² / D"),
    omega=("omega", "omega R² / D"),
    tumble=("tumble", "tumble R² / D"),
    dt=("dt", "dt D / R²"),
)


# The keywords that have no unit, and so go to `Disk` as they are.
class _Accuracy(TypedDict, total=False):
    cutoffs: Cutoffs | None
    tol: float


class _Started(_Accuracy, total=False):
    start: Start


class _Moments(_Started, total=False):
    count: int
    truncation_error: bool


class _Curve(_Started, total=False):
    order: int | None
    truncation_error: bool


class _Density(_Curve, total=False):
    phi: Reals | None
    theta: Reals | None


class _Spectrum(_Accuracy, total=False):
    j: int
    count: int
    digits: int | None
    truncation_error: bool
    certify: bool


class _Run(TypedDict, total=False):
    start: Start
    particles: int
    seed: int
    bridge: bool
    radial_bins: int | None
    spatial_bins: int | None
    first_passage_bins: int | None


def _scaled(result: Result, factor: float | RealArray, *names: str) -> Result:
    """The result with those of the named fields that are set multiplied by the factor."""
    values = {name: getattr(result, name) for name in names}
    scaled = {name: value * factor for name, value in values.items() if value is not None}
    return replace(result, **scaled)  # type: ignore[type-var]


@dataclass(frozen=True, init=False)
class LabDisk:
    """A swimmer and its disk in any consistent units of length and time.

    The methods are those of `Disk`, without ``pe``. Times, lengths and rates go in and come out in these
    units. A `Start` holds r as a fraction of R; `start` makes one from a length.

    Parameters
    ----------
    R : float
        The radius of the disk.
    D : float
        The translational diffusivity.
    D_rot : float
        The rotational diffusivity.
    v : float
        The swimming speed.
    omega : float
        The angular velocity of the heading, in radians per unit of time.
    tumble : float
        The rate at which the heading is drawn anew, per unit of time.

    Attributes
    ----------
    pe, tau, disk
        The Péclet number ``v R / D``, the unit of time ``R² / D``, and the dimensionless `Disk`.

    Examples
    --------
    >>> lab = perturb.LabDisk(R=10, D=0.5, D_rot=0.004, v=0.2)  # micrometres and seconds
    >>> lab.pe, lab.disk.gamma, round(lab.moments().mean, 5)
    (4, 4/5, 35.30427)
    """

    R: sympy.Rational
    D: sympy.Rational
    D_rot: sympy.Rational
    v: sympy.Rational
    omega: sympy.Rational
    tumble: sympy.Rational

    def __init__(self, R: Real, D: Real, D_rot: Real, v: Real, omega: Real = 0, *, tumble: Real = 0) -> None:
        given = {"R": R, "D": D, "D_rot": D_rot, "v": v, "omega": omega, "tumble": tumble}
        set_fields(self, **{name: exact(value, name) for name, value in given.items()})
        for name in ("R", "D"):
            if getattr(self, name) <= 0:
                raise InputError(name, f"must be positive; got {float(getattr(self, name)):g}")
            real(getattr(self, name), name, 1e-50, 1e50)
        for name in ("D_rot", "tumble"):
            real(getattr(self, name), name, 0)
        with _in_lab_terms():
            _ = self.disk

    def __repr__(self) -> str:
        return f"LabDisk({arguments(self)})"

    @property
    def tau(self) -> sympy.Rational:
        return self.R**2 / self.D

    @property
    def pe(self) -> sympy.Rational:
        return self.v * self.R / self.D

    @property
    def disk(self) -> Disk:
        return Disk(self.D_rot * self.tau, self.omega * self.tau, tumble=self.tumble * self.tau)

    def start(self, r: Real = 0, phi: Real = 0, theta: Real | None = None) -> Start:
        """The `Start` at the distance ``r`` from the centre."""
        return Start(exact(r, "r") / self.R, phi, theta)

    def _times(self, t: Reals) -> RealArray:
        return array(t, "t", 0) / float(self.tau)

    def _radii(self, r: Reals) -> RealArray:
        return array(r, "r", 0, float(self.R), flat=False) / float(self.R)

    def _reset(self, reset: Real) -> float:
        rate = exact(reset, "reset") * self.tau
        with renamed(reset=("reset", "reset R² / D")):
            return real(rate, "reset", 0, MAX_RESET)

    @isolated
    def survival(self, t: Reals, *, reset: Real = 0, **options: Unpack[_Curve]) -> Survival:
        """See `Disk.survival`."""
        with _in_lab_terms():
            result = self.disk.survival(self._times(t), pe=self.pe, reset=self._reset(reset), **options)
        names = [f"first_passage{kind}" for kind in ("", "_error", "_remainder", "_truncation_error")]
        return replace(_scaled(result, 1 / float(self.tau), *names), t=array(t, "t"))

    @isolated
    def density(self, kind: DensityKind, t: Reals, *, r: Reals, **options: Unpack[_Density]) -> Density:
        """See `Disk.density`."""
        with _in_lab_terms():
            result = self.disk.density(kind, self._times(t), pe=self.pe, r=self._radii(r), **options)
        measure = float(self.R) ** (1 if kind == "radial" else 2)
        result = _scaled(result, 1 / measure, "density", "error", "remainder", "truncation_error")
        return replace(_scaled(result, float(self.R), "r"), t=array(t, "t"))

    @isolated
    def moments(self, *, reset: Real = 0, **options: Unpack[_Moments]) -> Moments:
        """See `Disk.moments`."""
        with _in_lab_terms():
            result = self.disk.moments(pe=self.pe, reset=self._reset(reset), **options)
        tau = float(self.tau)
        if len(result.moments) * abs(np.log10(tau)) + abs(np.log10(abs(result.moments[-1]))) > 300:
            raise InputError("count", "is past the limit of float64 in these units of time")
        powers = tau ** np.arange(1.0, len(result.moments) + 1)
        result = _scaled(result, powers, "moments", "error", "truncation_error")
        return _scaled(result, tau**2, "variance", "variance_error")

    @isolated
    def mean_exit_time(
        self, r: Reals, psi: Reals | None = None, **options: Unpack[_Accuracy]
    ) -> ExitTimeField:
        """See `Disk.mean_exit_time`."""
        with _in_lab_terms():
            result = self.disk.mean_exit_time(self._radii(r), psi, pe=self.pe, **options)
        return _scaled(_scaled(result, float(self.tau), "mean", "error"), float(self.R), "r")

    @isolated
    def quantiles(self, p: Reals = 0.5, *, reset: Real = 0, **options: Unpack[_Started]) -> Quantiles:
        """See `Disk.quantiles`."""
        with _in_lab_terms():
            result = self.disk.quantiles(p, pe=self.pe, reset=self._reset(reset), **options)
        return _scaled(result, float(self.tau), "t", "error")

    @isolated
    def optimal_reset(self, **options: Unpack[_Started]) -> OptimalReset:
        """See `Disk.optimal_reset`."""
        with _in_lab_terms():
            result = self.disk.optimal_reset(pe=self.pe, **options)
        result = _scaled(result, 1 / float(self.tau), "rate", "rate_error")
        return _scaled(result, float(self.tau), "mean", "mean_error", "mean_without")

    @isolated
    def spectrum(self, **options: Unpack[_Spectrum]) -> Spectrum:
        """See `Disk.spectrum`. A certificate has no units, so ``certify`` is refused here."""
        if options.get("certify"):
            raise InputError("certify", "is not supported in laboratory units; give Pe and gamma instead")
        with _in_lab_terms():
            result = self.disk.spectrum(pe=self.pe, **options)
        result = _scaled(result, 1 / float(self.tau), "error", "truncation_error")
        if result.digits is None:
            return _scaled(result, 1 / float(self.tau), "eigenvalues")
        with working_digits(result.digits + 10):
            return replace(
                result, eigenvalues=[z * self.tau.q / mpmath.mpf(self.tau.p) for z in result.eigenvalues]
            )

    @np.errstate(all="warn", under="ignore")  # not `isolated`, which would keep other threads waiting
    def simulate(
        self, t: Reals, *, reset: Real = 0, dt: Real | None = None, **options: Unpack[_Run]
    ) -> Simulation:
        """See `Disk.simulate`."""
        step = None if dt is None else exact(dt, "dt") / self.tau
        with _in_lab_terms():
            result = self.disk.simulate(
                self._times(t), pe=self.pe, reset=self._reset(reset), dt=step, **options
            )
        tau, radius = float(self.tau), float(self.R)
        for name, unit, axes in (("radial", radius, 1), ("spatial", radius, 2), ("first_passage", tau, 1)):
            if (histogram := getattr(result, name)) is not None:
                histogram = _scaled(_scaled(histogram, unit, "edges"), unit**-axes, "density", "error")
                result = replace(result, **{name: histogram})
        return replace(_scaled(result, tau, "mean", "mean_error", "dt"), t=array(t, "t"))

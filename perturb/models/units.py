"""The same questions in laboratory units."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, TypedDict, TypeVar, Unpack

import mpmath
import numpy as np
import sympy

from perturb.models.confined import Confined
from perturb.models.observables import DensityKind
from perturb.solvers.convergence import TOL
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError, renamed
from perturb.support.frozen import arguments, set_fields
from perturb.support.inputs import array, exact, real
from perturb.support.isolation import isolated, working_digits
from perturb.support.limits import MAX_RESET
from perturb.support.start import CENTRE, Start
from perturb.support.types import Real, RealArray, Reals

if TYPE_CHECKING:
    from perturb.solvers.spectrum.rates import Spectrum
    from perturb.swimmers.observables.density import Density
    from perturb.swimmers.observables.exits import Exits
    from perturb.swimmers.observables.moments import ExitTimeField, Moments
    from perturb.swimmers.observables.quantiles import Quantiles
    from perturb.swimmers.observables.resetting import OptimalReset
    from perturb.swimmers.observables.survival import Survival
    from perturb.swimmers.simulation.statistics import Simulation


Result = TypeVar("Result")

# A limit applies to a dimensionless group, so its message must name that group.
_in_lab_terms = partial(
    renamed,
    pe=("v", "Pe = v R / D"),
    gamma=("D_rot", "gamma = D_rot R² / D"),
    omega=("omega", "omega R² / D"),
    tumble=("tumble", "tumble R² / D"),
    trap=("trap", "trap R² / D"),
    reactivity=("reactivity", "reactivity R / D"),
    inner=("inner", "inner / R"),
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
    exit_times: bool


def _scaled(result: Result, factor: float | RealArray, *names: str) -> Result:
    """The result with those of the named fields that are set multiplied by the factor."""
    values = {name: getattr(result, name) for name in names}
    scaled = {name: value * factor for name, value in values.items() if value is not None}
    return replace(result, **scaled)  # type: ignore[type-var]


@dataclass(frozen=True, init=False, repr=False)
class Lab(ABC):
    """What the domains in laboratory units share. ``model`` is the dimensionless one."""

    R: sympy.Rational
    D: sympy.Rational
    D_rot: sympy.Rational
    v: sympy.Rational
    omega: sympy.Rational
    tumble: sympy.Rational
    trap: sympy.Rational = sympy.S.Zero

    def _pose(self, **given: Real) -> None:
        set_fields(self, **{name: exact(value, name) for name, value in given.items()})
        for name in ("R", "D"):
            if getattr(self, name) <= 0:
                raise InputError(name, f"must be positive; got {float(getattr(self, name)):g}")
            real(getattr(self, name), name, 1e-50, 1e50)
        for name in ("D_rot", "tumble"):
            real(getattr(self, name), name, 0)
        with _in_lab_terms():
            _ = self.model

    def __repr__(self) -> str:
        return f"{type(self).__name__}({arguments(self)})"

    @property
    def tau(self) -> sympy.Rational:
        return self.R**2 / self.D

    @property
    def pe(self) -> sympy.Rational:
        return self.v * self.R / self.D

    @property
    @abstractmethod
    def model(self) -> Confined: ...

    def _rates(self) -> dict[str, sympy.Rational]:
        rates = {"gamma": self.D_rot, "omega": self.omega, "tumble": self.tumble, "trap": self.trap}
        return {name: rate * self.tau for name, rate in rates.items()}

    def start(self, r: Real = 0, phi: Real = 0, theta: Real | None = None, *, x: Real | None = None) -> Start:
        """The `Start` at the distance ``r`` from the centre or, in a slab, at the position ``x``."""
        return Start(exact(r, "r") / self.R, phi, theta, x=None if x is None else exact(x, "x") / self.R)

    def _times(self, t: Reals, infinite: bool = False) -> RealArray:
        return array(t, "t", 0, infinite=infinite) / float(self.tau)

    def _places(self, **given: Reals | None) -> dict[str, RealArray | None]:
        """r and x in units of R. A point on a wall stays on it, however the division rounds."""
        across, low, _ = self.model._problem(None).extent()
        size, places = float(self.R), dict.fromkeys(given)
        for name, values in given.items():
            if values is not None:
                least = float(self.model._confinement.low * self.R) if name == across else -size
                places[name] = np.maximum(array(values, name, least, size, flat=False) / size, low)
        return places

    def _reset(self, reset: Real) -> float:
        rate = exact(reset, "reset") * self.tau
        with renamed(reset=("reset", "reset R² / D")):
            return real(rate, "reset", 0, MAX_RESET)

    @isolated
    def survival(self, t: Reals, *, reset: Real = 0, **options: Unpack[_Curve]) -> Survival:
        """See `Disk.survival`."""
        with _in_lab_terms():
            result = self.model.survival(self._times(t), pe=self.pe, reset=self._reset(reset), **options)
        names = [f"first_passage{kind}" for kind in ("", "_error", "_remainder", "_truncation_error")]
        return replace(_scaled(result, 1 / float(self.tau), *names), t=array(t, "t"))

    @isolated
    def density(
        self,
        kind: DensityKind,
        t: Reals,
        *,
        r: Reals | None = None,
        x: Reals | None = None,
        **options: Unpack[_Density],
    ) -> Density:
        """See `Disk.density`."""
        with _in_lab_terms():
            places = self._places(r=r, x=x)
            times = self._times(t, infinite=True)
            result = self.model.density(kind, times, pe=self.pe, r=places["r"], x=places["x"], **options)
        measure = float(self.R) ** (1 if result.phi is None else 2)
        result = _scaled(result, 1 / measure, "density", "error", "remainder", "truncation_error")
        return replace(_scaled(result, float(self.R), "r", "x"), t=array(t, "t", infinite=True))

    @isolated
    def moments(self, *, reset: Real = 0, **options: Unpack[_Moments]) -> Moments[float]:
        """See `Disk.moments`."""
        with _in_lab_terms():
            result = self.model.moments(pe=self.pe, reset=self._reset(reset), **options)
        tau = float(self.tau)
        if len(result.moments) * abs(np.log10(tau)) + abs(np.log10(abs(result.moments[-1]))) > 300:
            raise InputError("count", "is past the limit of float64 in these units of time")
        powers = tau ** np.arange(1.0, len(result.moments) + 1)
        result = _scaled(result, powers, "moments", "error", "truncation_error")
        return _scaled(result, tau**2, "variance", "variance_error")

    @isolated
    def mean_exit_time(
        self,
        r: Reals | None = None,
        psi: Reals | None = None,
        *,
        x: Reals | None = None,
        **options: Unpack[_Accuracy],
    ) -> ExitTimeField:
        """See `Disk.mean_exit_time`."""
        with _in_lab_terms():
            places = self._places(r=r, x=x)
            result = self.model.mean_exit_time(places["r"], psi, pe=self.pe, x=places["x"], **options)
        return _scaled(_scaled(result, float(self.tau), "mean", "error"), float(self.R), "r", "x")

    @isolated
    def exits(self, *, start: Start = CENTRE, reset: Real = 0, tol: Real = TOL) -> Exits:
        """See `Disk.exits`."""
        with _in_lab_terms():
            return self.model.exits(pe=self.pe, start=start, reset=self._reset(reset), tol=tol)

    @isolated
    def quantiles(self, p: Reals = 0.5, *, reset: Real = 0, **options: Unpack[_Started]) -> Quantiles:
        """See `Disk.quantiles`."""
        with _in_lab_terms():
            result = self.model.quantiles(p, pe=self.pe, reset=self._reset(reset), **options)
        return _scaled(result, float(self.tau), "t", "error")

    @isolated
    def optimal_reset(self, **options: Unpack[_Started]) -> OptimalReset:
        """See `Disk.optimal_reset`."""
        with _in_lab_terms():
            result = self.model.optimal_reset(pe=self.pe, **options)
        result = _scaled(result, 1 / float(self.tau), "rate", "rate_error")
        return _scaled(result, float(self.tau), "mean", "mean_error", "mean_without")

    @isolated
    def spectrum(self, **options: Unpack[_Spectrum]) -> Spectrum:
        """See `Disk.spectrum`. A certificate has no units, so ``certify`` is refused here."""
        if options.get("certify"):
            raise InputError("certify", "is not supported in laboratory units; give Pe and gamma instead")
        with _in_lab_terms():
            result = self.model.spectrum(pe=self.pe, **options)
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
            result = self.model.simulate(
                self._times(t), pe=self.pe, reset=self._reset(reset), dt=step, **options
            )
        tau, radius = float(self.tau), float(self.R)
        for name, unit in {
            "radial": radius,
            "spatial": radius,
            "polarization": radius,
            "first_passage": tau,
        }.items():
            if (histogram := getattr(result, name)) is not None:
                axes = max(histogram.density.ndim - 1, 1)
                histogram = _scaled(_scaled(histogram, unit, "edges"), unit**-axes, "density", "error")
                result = replace(result, **{name: histogram})
        return replace(_scaled(result, tau, "mean", "mean_error", "dt", "exit_times"), t=array(t, "t"))

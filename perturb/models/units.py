"""The same questions in laboratory units."""

from __future__ import annotations

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np
import sympy

from perturb.models.confined import Confined
from perturb.models.conversion import Units, converted
from perturb.models.observables import DensityKind
from perturb.solvers.convergence import TOL
from perturb.support.cutoffs import Cutoffs
from perturb.support.dimensions import LENGTH, RATE, SPEED, TIME, Dimension
from perturb.support.errors import InputError, renamed
from perturb.support.frozen import arguments, set_fields
from perturb.support.inputs import array, exact, real
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_RESET
from perturb.support.start import CENTRE, Start
from perturb.support.types import Real, RealArray, Reals
from perturb.swimmers.parameters import PARAMETERS, TURNING

if TYPE_CHECKING:
    from perturb.solvers.spectrum.rates import Spectrum
    from perturb.swimmers.observables.angles import ExitAngles
    from perturb.swimmers.observables.density import Density
    from perturb.swimmers.observables.exits import Exits
    from perturb.swimmers.observables.moments import ExitTimeField, Moments
    from perturb.swimmers.observables.quantiles import Quantiles
    from perturb.swimmers.observables.resetting import OptimalReset
    from perturb.swimmers.observables.survival import Survival
    from perturb.swimmers.simulation.result import Simulation


# How a message makes a quantity of each dimension dimensionless.
_SCALINGS = {RATE: "R² / D", SPEED: "R / D", LENGTH: "/ R", TIME: "D / R²"}


def _lab_term(name: str, dimension: Dimension, lab_name: str | None = None) -> tuple[str, str]:
    """The laboratory's name for a quantity, and its dimensionless group, such as "gamma = D_rot R² / D"."""
    if lab_name is None:
        return name, f"{name} {_SCALINGS[dimension]}"
    return lab_name, f"{name} = {lab_name} {_SCALINGS[dimension]}"


_LAB_TERMS = {
    "pe": _lab_term("Pe", SPEED, "v"),
    "dt": _lab_term("dt", TIME),
    **{name: _lab_term(name, row.dimension, row.lab_name) for name, row in PARAMETERS.items()},
}


def _in_lab_terms() -> AbstractContextManager[None]:
    """A limit applies to a dimensionless group, so its message must name that group."""
    return renamed(**_LAB_TERMS)


# The keywords that have no unit, and so go to `Disk` as they are.
class _Accuracy(TypedDict, total=False):
    cutoffs: Cutoffs | None
    tol: float


class _Started(_Accuracy, total=False):
    start: Start


class _AtWall(_Started, total=False):
    wall: int | str | None


class _Moments(_AtWall, total=False):
    count: int
    truncation_error: bool


class _Curve(_Started, total=False):
    order: int | None
    truncation_error: bool


class _Survival(_Curve, total=False):
    wall: int | str | None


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
    exit_angle_bins: int | None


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
        for name, parameter in TURNING.items():
            if parameter.range[0] == 0:  # a sign needs no units, so the message can quote the user's value
                lab_name = parameter.lab_name or name
                real(getattr(self, lab_name), lab_name, 0)
        with _in_lab_terms():
            _ = self.model  # which checks every range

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

    @property
    def _units(self) -> Units:
        return Units(self.R, self.tau)

    def _dimensionless(self) -> dict[str, Any]:
        """The arguments of `model`: each of the table's parameters that this domain has, over its unit."""
        units = self._units
        found = {}
        for name, parameter in PARAMETERS.items():
            value = getattr(self, parameter.lab_name or name, None)
            if value is not None:
                unit = units.exact(parameter.dimension)
                found[name] = [x / unit for x in value] if isinstance(value, tuple) else value / unit
        return found

    def start(self, r: Real = 0, phi: Real = 0, theta: Real | None = None, *, x: Real | None = None) -> Start:
        """The `Start` at the distance ``r`` from the centre or, in a slab, at the position ``x``."""
        return Start(exact(r, "r") / self.R, phi, theta, x=None if x is None else exact(x, "x") / self.R)

    def _times(self, t: Reals, infinite: bool = False) -> RealArray:
        return array(t, "t", 0, infinite=infinite) / float(self.tau)

    def _places(self, **given: Reals | None) -> dict[str, RealArray | None]:
        """r and x in units of R. A point on a wall stays on it, however the division rounds."""
        across, low, _ = self.model._problem(None).extent()
        size = float(self.R)
        places = dict.fromkeys(given)
        for name, values in given.items():
            if values is not None:
                least = float(self.model._confinement.low * self.R) if name == across else -size
                places[name] = np.maximum(array(values, name, least, size, flat=False) / size, low)
        return places

    def _reset(self, reset: Real) -> float:
        rate = exact(reset, "reset") * self.tau
        with renamed(reset=_lab_term("reset", RATE)):
            return real(rate, "reset", 0, MAX_RESET)

    @isolated
    def survival(self, t: Reals, *, reset: Real = 0, **options: Unpack[_Survival]) -> Survival:
        """See `Disk.survival`."""
        with _in_lab_terms():
            result = self.model.survival(self._times(t), pe=self.pe, reset=self._reset(reset), **options)
        return replace(converted(result, self._units), t=array(t, "t"))  # the times as given, not rounded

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
        return replace(converted(result, self._units), t=array(t, "t", infinite=True))

    @isolated
    def moments(self, *, reset: Real = 0, **options: Unpack[_Moments]) -> Moments[float]:
        """See `Disk.moments`."""
        with _in_lab_terms():
            result = self.model.moments(pe=self.pe, reset=self._reset(reset), **options)
        # The last moment is multiplied by tau^count.
        decades = len(result.moments) * abs(np.log10(float(self.tau))) + abs(
            np.log10(abs(result.moments[-1]))
        )
        if decades > 300:
            raise InputError("count", "is past the limit of float64 in these units of time")
        return converted(result, self._units)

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
        return converted(result, self._units)

    @isolated
    def exits(self, *, start: Start = CENTRE, reset: Real = 0, tol: Real = TOL) -> Exits:
        """See `Disk.exits`."""
        with _in_lab_terms():
            return self.model.exits(pe=self.pe, start=start, reset=self._reset(reset), tol=tol)

    @isolated
    def exit_angles(
        self,
        phi: Reals,
        *,
        start: Start = CENTRE,
        reset: Real = 0,
        tol: Real = TOL,
        wall: int | str | None = None,
    ) -> ExitAngles:
        """See `Disk.exit_angles`."""
        with _in_lab_terms():
            rate = self._reset(reset)
            return self.model.exit_angles(phi, pe=self.pe, start=start, reset=rate, tol=tol, wall=wall)

    @isolated
    def quantiles(self, p: Reals = 0.5, *, reset: Real = 0, **options: Unpack[_AtWall]) -> Quantiles:
        """See `Disk.quantiles`."""
        with _in_lab_terms():
            result = self.model.quantiles(p, pe=self.pe, reset=self._reset(reset), **options)
        return converted(result, self._units)

    @isolated
    def optimal_reset(self, **options: Unpack[_Started]) -> OptimalReset:
        """See `Disk.optimal_reset`."""
        with _in_lab_terms():
            result = self.model.optimal_reset(pe=self.pe, **options)
        return converted(result, self._units)

    @isolated
    def spectrum(self, **options: Unpack[_Spectrum]) -> Spectrum:
        """See `Disk.spectrum`. A certificate has no units, so ``certify`` is refused here."""
        if options.get("certify"):
            raise InputError("certify", "is not supported in laboratory units; give Pe and gamma instead")
        with _in_lab_terms():
            result = self.model.spectrum(pe=self.pe, **options)
        return converted(result, self._units)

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
        return replace(converted(result, self._units), t=array(t, "t"))

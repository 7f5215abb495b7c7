"""The same questions in laboratory units."""

from dataclasses import dataclass, replace
from typing import Any

import mpmath
import numpy as np

from perturb.models.disk import Disk
from perturb.support.errors import InputError
from perturb.support.inputs import array, exact, require_range
from perturb.support.isolation import working_digits
from perturb.support.start import Start


def _scaled(result: Any, factor: Any, *names: str) -> Any:
    """The result with those of the named fields that are set multiplied by the factor."""
    values = {name: getattr(result, name) for name in names}
    return replace(result, **{name: value * factor for name, value in values.items() if value is not None})


@dataclass(frozen=True)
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

    R: Any
    D: Any
    D_rot: Any
    v: Any
    omega: Any = 0

    def __post_init__(self) -> None:
        for name in ("R", "D", "D_rot", "v", "omega"):
            object.__setattr__(self, name, exact(getattr(self, name), name))
        for name in ("R", "D"):
            if getattr(self, name) <= 0:
                raise InputError(name, f"must be positive; got {float(getattr(self, name)):g}")
            require_range(float(getattr(self, name)), name, 1e-50, 1e50)
        require_range(float(self.D_rot), "D_rot", 0, np.inf)
        self._ask(None)

    @property
    def tau(self) -> Any:
        return self.R**2 / self.D

    @property
    def pe(self) -> Any:
        return self.v * self.R / self.D

    @property
    def disk(self) -> Disk:
        return Disk(self.D_rot * self.tau, self.omega * self.tau)

    def start(self, r: Any = 0, phi: Any = 0, theta: Any = None) -> Start:
        """The `Start` at the distance ``r`` from the centre."""
        return Start(exact(r, "r") / self.R, phi, theta)

    def _ask(self, method: str | None, *args: Any, **options: Any) -> Any:
        if "reset" in options:
            options["reset"] = exact(options["reset"], "reset") * self.tau
        try:
            disk = self.disk
            return method and getattr(disk, method)(*args, pe=self.pe, **options)
        except InputError as error:
            names = {"pe": ("v", "Pe = v R / D"), "gamma": ("D_rot", "gamma = D_rot R² / D")}
            if error.parameter not in names:
                raise
            name, meaning = names[error.parameter]
            raise InputError(name, f"{meaning} {error.cause}") from None

    def _times(self, t: Any) -> Any:
        return array(t, "t", 0) / float(self.tau)

    def _radii(self, r: Any) -> Any:
        return array(r, "r", 0, float(self.R), flat=False) / float(self.R)

    def survival(self, t: Any, **options: Any) -> Any:
        """See `Disk.survival`."""
        result = self._ask("survival", self._times(t), **options)
        names = [f"first_passage{kind}" for kind in ("", "_error", "_remainder", "_truncation_error")]
        return replace(_scaled(result, 1 / float(self.tau), *names), t=array(t, "t"))

    def density(self, kind: str, t: Any, *, r: Any, **options: Any) -> Any:
        """See `Disk.density`."""
        result = self._ask("density", kind, self._times(t), r=self._radii(r), **options)
        measure = float(self.R) ** (1 if kind == "radial" else 2)
        result = _scaled(result, 1 / measure, "density", "error", "remainder", "truncation_error")
        return replace(_scaled(result, float(self.R), "r"), t=array(t, "t"))

    def moments(self, **options: Any) -> Any:
        """See `Disk.moments`."""
        result, tau = self._ask("moments", **options), float(self.tau)
        if len(result.moments) * abs(np.log10(tau)) + abs(np.log10(abs(result.moments[-1]))) > 300:
            raise InputError("count", "is past the limit of float64 in these units of time")
        powers = tau ** np.arange(1, len(result.moments) + 1)
        result = _scaled(result, powers, "moments", "error", "truncation_error")
        return _scaled(result, tau**2, "variance", "variance_error")

    def mean_exit_time(self, r: Any, psi: Any = None, **options: Any) -> Any:
        """See `Disk.mean_exit_time`."""
        result = self._ask("mean_exit_time", self._radii(r), psi, **options)
        return _scaled(_scaled(result, float(self.tau), "mean", "error"), float(self.R), "r")

    def quantiles(self, p: Any = 0.5, **options: Any) -> Any:
        """See `Disk.quantiles`."""
        return _scaled(self._ask("quantiles", p, **options), float(self.tau), "t", "error")

    def optimal_reset(self, **options: Any) -> Any:
        """See `Disk.optimal_reset`."""
        result = _scaled(self._ask("optimal_reset", **options), 1 / float(self.tau), "rate", "rate_error")
        return _scaled(result, float(self.tau), "mean", "mean_error", "mean_without")

    def spectrum(self, **options: Any) -> Any:
        """See `Disk.spectrum`."""
        result = _scaled(self._ask("spectrum", **options), 1 / float(self.tau), "error", "truncation_error")
        if result.digits is None:
            return _scaled(result, 1 / float(self.tau), "eigenvalues")
        with working_digits(result.digits + 10):
            return replace(
                result, eigenvalues=[z * self.tau.q / mpmath.mpf(self.tau.p) for z in result.eigenvalues]
            )

    def simulate(self, t: Any, *, dt: Any = None, **options: Any) -> Any:
        """See `Disk.simulate`."""
        step = None if dt is None else exact(dt, "dt") / self.tau
        result = self._ask("simulate", self._times(t), dt=step, **options)
        tau, radius = float(self.tau), float(self.R)
        for name, unit, axes in (("radial", radius, 1), ("spatial", radius, 2), ("first_passage", tau, 1)):
            if (histogram := getattr(result, name)) is not None:
                histogram = _scaled(_scaled(histogram, unit, "edges"), unit**-axes, "density", "error")
                result = replace(result, **{name: histogram})
        return replace(_scaled(result, tau, "mean", "mean_error", "dt"), t=array(t, "t"))

"""The propagator, and the spatial and radial densities that are its integrals."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from perturb.solvers.convergence import demand
from perturb.solvers.problem import Level
from perturb.support.cutoffs import Cutoffs
from perturb.support.dimensions import LENGTH, TIME, Dimension, unit
from perturb.support.errors import InputError
from perturb.support.inputs import array
from perturb.support.limits import MAX_TIME, MAX_VALUES
from perturb.support.physical import warn_if_negative
from perturb.support.tables import Table, basis_note, measured_table
from perturb.support.threads import one_thread
from perturb.support.types import RealArray, Reals
from perturb.swimmers.channel import Points
from perturb.swimmers.observables.along import Measured, Observable
from perturb.swimmers.observables.channel_sum import estimate_density
from perturb.swimmers.observables.question import Question, warn_of_remainder


def _per_volume(result: "Density") -> Dimension:
    """A density of r and phi is per area. One of r alone, or of x, is per length."""
    return Dimension(length=-1 if result.phi is None else -2)


@dataclass(frozen=True, eq=False)
class Density(Observable):
    """A density at the times ``t`` and at a set of points. The fields are described in `Disk.density`."""

    _main = "density"
    _inputs = ("t", "r", "phi", "theta", "x", "_low")
    kind: str
    t: RealArray = field(metadata=unit(TIME))
    r: RealArray | None = field(metadata=unit(LENGTH))
    phi: RealArray | None
    theta: RealArray | None
    density: RealArray = field(metadata=unit(_per_volume))
    error: RealArray = field(metadata=unit(_per_volume))
    cutoffs: Cutoffs | None
    resolution: Level | None
    order: int | None
    remainder: RealArray | None = field(default=None, metadata=unit(_per_volume))
    truncation_error: RealArray | None = field(default=None, metadata=unit(_per_volume))
    x: RealArray | None = field(default=None, metadata=unit(LENGTH))
    _low: float = field(default=0, repr=False)  # where r or x begins, in units of R

    def _measured(self) -> list[Measured]:
        if self.kind == "polarization":  # it vanishes at Pe = 0, and so has no logarithm
            return [Measured("density", "error", scale=1, leeway=1, bounds=(-np.inf, np.inf))]
        # The scale is the root mean square over the points, at each time. A truncation may be negative.
        size = np.sqrt(np.mean(self.density**2, axis=tuple(range(1, self.density.ndim)), keepdims=True))
        least = -np.inf if self.cutoffs else 0
        return [Measured("density", "error", size, leeway=1, bounds=(least, np.inf))]

    def _table(self) -> Table:
        inputs = {"t": np.repeat(self.t, self.density[0].size)}
        places = {"r": self.r, "x": self.x, "phi": self.phi, "theta": self.theta}
        inputs |= {name: np.tile(x.ravel(), len(self.t)) for name, x in places.items() if x is not None}
        errors = {name: getattr(self, name) for name in ("error", "remainder", "truncation_error")}
        errors = {name: column.ravel() for name, column in errors.items() if column is not None}
        title = f"{self.kind.capitalize()} density ({basis_note(self.cutoffs, self.order)})"
        return measured_table(inputs, {"density": (self.density.ravel(), errors["error"])}, errors, title)


@one_thread()
def density(question: Question, kind: str, t: Reals, coordinates: Mapping[str, RealArray]) -> Density:
    """See `Disk.density`. The coordinates have one shape."""
    t = _times(question, t)
    points = Points({name: x.ravel() for name, x in coordinates.items()}, kind == "polarization")
    if len(t) * points.size > MAX_VALUES:
        raise InputError("t", f"times by points is past the limit of {MAX_VALUES} values")
    if (question.cutoffs is None or question.untruncated) and not t.all():
        raise InputError("t", "must be positive: at t = 0 the density is the start itself")
    shape = (len(t), *next(iter(coordinates.values())).shape)
    found, allowance = estimate_density(question, t, points)
    demand(found, allowance, question.tol, "the density")
    extras: dict[str, RealArray] = {}
    warned = False
    if question.order is not None:
        whole = estimate_density(replace(question, order=None), t, points)[0]
        remainder = found.distance_from(whole)
        warned = warn_of_remainder(remainder, abs(whole.value).max(axis=1, keepdims=True), question.order)
        extras["remainder"] = remainder.reshape(shape)
    if question.untruncated is not None:
        true = estimate_density(replace(question, problem=question.untruncated), t, points)[0]
        extras["truncation_error"] = found.distance_from(true).reshape(shape)
    if not (question.is_exact or warned or kind == "polarization"):
        warn_if_negative(found.value, found.error, "the density")
    return Density(
        kind=kind,
        t=t,
        r=coordinates.get("r"),
        phi=coordinates.get("phi"),
        theta=coordinates.get("theta"),
        x=coordinates.get("x"),
        density=found.value.reshape(shape),
        error=found.error.reshape(shape),
        cutoffs=question.cutoffs,
        resolution=found.level,
        order=question.order,
        _low=question.problem.extent()[1],
        **extras,
    )


def _times(question: Question, t: Reals) -> RealArray:
    """Between hard walls a time may be infinite."""
    times = array(t, "t", 0, MAX_TIME, infinite=True)
    if np.isinf(times).any() and not question.problem.is_closed:
        raise InputError("t", "must be finite, unless every wall has reactivity 0: else nothing stays")
    return times

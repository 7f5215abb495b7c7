"""The propagator, and the spatial and radial densities that are its integrals."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perturb import convergence as resolution
from perturb.convergence import TOL, Level
from perturb.domains.swimmer import Swimmer
from perturb.observables.channel_sum import Where, estimate_density
from perturb.observables.question import Question, warn_of_remainder
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.inputs import array, broadcast_points
from perturb.support.limits import MAX_TIME, MAX_VALUES
from perturb.support.start import CENTRE, Start
from perturb.support.tables import Table, Tabular, basis_note, measured_table
from perturb.support.threads import one_thread

KINDS = {"radial": ("r",), "spatial": ("r", "phi"), "full": ("r", "phi", "theta")}


@dataclass(frozen=True, eq=False)
class Density(Tabular):
    """A density at the times ``t`` and at a set of points. The fields are described in `Disk.density`."""

    kind: str
    t: NDArray[np.float64]
    r: NDArray[np.float64]
    phi: NDArray[np.float64] | None
    theta: NDArray[np.float64] | None
    density: NDArray[np.float64]
    error: NDArray[np.float64]
    cutoffs: Cutoffs | None
    resolution: Level | None
    order: int | None
    remainder: NDArray[np.float64] | None = None
    truncation_error: NDArray[np.float64] | None = None

    def table(self) -> Table:
        inputs = {"t": np.repeat(self.t, self.r.size)}
        inputs |= {name: np.tile(getattr(self, name).ravel(), len(self.t)) for name in KINDS[self.kind]}
        errors = {name: getattr(self, name) for name in ("error", "remainder", "truncation_error")}
        errors = {name: column.ravel() for name, column in errors.items() if column is not None}
        title = f"{self.kind.capitalize()} density ({basis_note(self.cutoffs, self.order)})"
        return measured_table(inputs, {"density": (self.density.ravel(), errors["error"])}, errors, title)


@one_thread()
def density(
    disk: Swimmer,
    kind: str,
    t: Any,
    *,
    pe: float,
    r: Any,
    phi: Any = None,
    theta: Any = None,
    start: Start = CENTRE,
    order: int | None = None,
    cutoffs: Cutoffs | None = None,
    tol: float = TOL,
    truncation_error: bool = False,
) -> Density:
    """The probability density of the particles that have not yet reached the wall.

    Parameters
    ----------
    kind : {"radial", "spatial", "full"}
        "full" is the propagator, per area and radian of heading. "spatial" is its integral over the heading,
        per area. "radial" is per unit of r, and its integral from 0 to 1 is the survival probability.
    t : float or sequence of float
        Positive times.
    pe : float
        The Péclet number.
    r, phi, theta : float or array
        The points; the arrays broadcast. "radial" takes only ``r``, and "spatial" ``r`` and ``phi``.
    start, order, cutoffs, truncation_error
        As in `Disk.survival`.
    tol : float
        The error allowed, relative to the largest of 1, the density, and the peak that free diffusion gives.

    Returns
    -------
    Density
        ``density`` and its ``error``, both shaped (len(t), *points), the inputs, and ``remainder`` and
        ``truncation_error`` as in `Disk.survival`.

    Examples
    --------
    >>> perturb.Disk(gamma=0.8).density("radial", 0.1, pe=4, r=[0.2, 0.5]).density.round(8)
    array([[0.63631751, 1.12711973]])
    """
    question = Question.of(disk, pe, start, cutoffs, tol, order)
    untruncated = question.untruncated() if truncation_error else None
    t = array(t, "t", 0, MAX_TIME)
    coordinates = _coordinates(kind, {"r": r, "phi": phi, "theta": theta})
    if len(t) * coordinates["r"].size > MAX_VALUES:
        raise InputError("t", f"times by points is past the limit of {MAX_VALUES} values")
    if cutoffs is None or truncation_error:
        if not t.all():
            raise InputError("t", "must be positive: at t = 0 the density is the start itself")
        if kind == "full" and disk.gamma == 0 and start.theta is not None:
            raise InputError(
                "gamma", "is 0, so the full density is a delta function of theta; ask for spatial"
            )
    where = Where(**{name: values.ravel() for name, values in coordinates.items()})
    shape = (len(t), *coordinates["r"].shape)

    found, allowance = estimate_density(question, t, where)
    resolution.demand(found, allowance, question.tol, "the density")
    extras: dict[str, Any] = {}
    if question.order is not None:
        whole = estimate_density(replace(question, order=None), t, where)[0]
        remainder = found.distance_from(whole)
        warn_of_remainder(remainder, abs(whole.value).max(axis=1, keepdims=True), question.order)
        extras["remainder"] = remainder.reshape(shape)
    if untruncated is not None:
        true = estimate_density(untruncated, t, where)[0]
        extras["truncation_error"] = found.distance_from(true).reshape(shape)
    points = coordinates["r"], coordinates.get("phi"), coordinates.get("theta")
    value, error = found.value.reshape(shape), found.error.reshape(shape)
    return Density(kind, t, *points, value, error, cutoffs, found.level, question.order, **extras)


def _coordinates(kind: str, given: dict[str, Any]) -> dict[str, NDArray[np.float64]]:
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError("kind", f"must be one of {', '.join(KINDS)}; got {kind!r}")
    for name, values in given.items():
        if (values is None) == (name in KINDS[kind]):
            raise InputError(
                name, f"is {'required by' if values is None else 'not used by'} the {kind} density"
            )
    return broadcast_points({name: given[name] for name in KINDS[kind]})

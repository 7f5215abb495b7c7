"""What the observables have in common: their validated arguments, and the warning of a large remainder."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perturb.convergence import Level, tolerance
from perturb.domains.disk import channel, parities
from perturb.domains.disk.channel import Channel
from perturb.domains.disk.polynomial import Resolution
from perturb.domains.swimmer import Swimmer
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import LARGE_REMAINDER, AccuracyWarning, InputError
from perturb.support.inputs import integer, real, require
from perturb.support.limits import MAX_CONVERGED_PE, MAX_DYSON_ORDER, MAX_PE, MAX_RESET
from perturb.support.start import Start


@dataclass(frozen=True)
class Question:
    """The arguments of an observable."""

    model: Swimmer
    pe: float
    start: Start
    cutoffs: Cutoffs | None
    tol: float
    order: int | None = None
    reset: float = 0.0

    @classmethod
    def of(
        cls, model: Swimmer, pe: Any, start: Any, cutoffs: Any, tol: Any, order: Any = None, reset: Any = 0
    ) -> "Question":
        require(start, Start, "start")
        require(cutoffs, Cutoffs, "cutoffs", optional=True)
        most = MAX_CONVERGED_PE if cutoffs is None else MAX_PE
        order = None if order is None else integer(order, "order", 0, MAX_DYSON_ORDER)
        reset = real(reset, "reset", 0, MAX_RESET)
        if reset and order is not None:
            raise InputError(
                "reset", "is not supported together with order: resetting is solved to all orders"
            )
        return cls(model, real(pe, "pe", -most, most), start, cutoffs, tolerance(tol), order, reset)

    def untruncated(self) -> "Question":
        """The same question of the real disk, to measure a truncation against."""
        if self.cutoffs is None:
            raise InputError("truncation_error", "needs cutoffs: without them nothing is truncated")
        real(self.pe, "pe", -MAX_CONVERGED_PE, MAX_CONVERGED_PE)
        return replace(self, cutoffs=None)

    def central_channel(self, level: Level | None) -> Channel:
        """The part of j = 0 that carries probability, at the cutoffs or else at the level."""
        truncation = self.cutoffs if level is None else Resolution.around(0, level.degree, self.reach(level))
        assert truncation is not None
        return channel(self.model, 0, truncation, parities(self.model, 0)[0])

    def reach(self, level: Level) -> int:
        """Each order in Pe moves l by one, so a finite order needs no more."""
        return 0 if self.pe == 0 else level.reach if self.order is None else min(level.reach, self.order)

    def exit_exponent(self, t: NDArray[Any]) -> NDArray[Any]:
        """x such that the wall has been reached by time t with probability at most 2 exp(-x).

        The swimmer covers at most Pe t, and Lévy's inequality bounds what diffusion adds.
        """
        distance = 0.0 if self.start.r is None else float(1 - self.start.r)
        with np.errstate(all="ignore"):
            return np.where(t > 0, np.maximum(distance - abs(self.pe) * t, 0) ** 2 / (4 * t), math.inf)


def warn_of_remainder(remainder: NDArray[Any], scale: NDArray[Any], order: int) -> None:
    """Warn where a Dyson sum is off by more than a small share of ``scale``."""
    large = remainder > LARGE_REMAINDER * abs(scale) + 1e-9
    if large.any():
        message = (
            f"the sum through order {order} is off by up to {remainder[large].max():.2g}; raise the order"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=4)

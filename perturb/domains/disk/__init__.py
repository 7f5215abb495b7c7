"""The Bessel and the polynomial basis. Both yield a `Channel`, and everything above is written once."""

from perturb.domains.disk.bessel import BesselChannel
from perturb.domains.disk.channel import Channel, Diagonal
from perturb.domains.disk.polynomial import PolynomialChannel, Resolution
from perturb.domains.swimmer import Swimmer
from perturb.support.cutoffs import Cutoffs
from perturb.support.inputs import integer, require
from perturb.support.limits import MAX_INDEX

__all__ = ["Channel", "Diagonal", "Resolution", "channel", "parities"]


def channel(model: Swimmer, j: int, truncation: Cutoffs | Resolution, parity: int | None = None) -> Channel:
    """The channel j in the basis that the truncation selects."""
    j = integer(j, "j", -MAX_INDEX, MAX_INDEX)
    if isinstance(truncation, Resolution):
        return PolynomialChannel(model, j, truncation, parity)
    require(truncation, Cutoffs, "cutoffs")
    return BesselChannel(model, j, truncation, parity)


def parities(model: Swimmer, j: int) -> tuple[int | None, ...]:
    """The sectors that a channel splits into under the mirror l -> -l."""
    return (1, -1) if j == 0 and model.omega == 0 else (None,)

"""`Channel.weights` and `Channel.start_vector` of the channel j = 0 at flint's precision, block by block."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any

import flint
import numpy as np
import sympy
from flint import acb, arb
from numpy.typing import NDArray

from perturb.domains.disk.bessel import BesselChannel
from perturb.domains.disk.channel import Channel
from perturb.support.precision import to_ball
from perturb.support.start import Start
from perturb.symbolic import formulas, zernike
from perturb.symbolic.zeros import zero_ball

_IN_FLINT = {
    "besselj": lambda order, x: x.bessel_j(order),
    "sqrt": lambda x: arb(x).sqrt(),
}


@cache
def _in_flint(formula: Callable[..., Any], count: int) -> Callable[..., Any]:
    symbols = sympy.symbols(f"x:{count}")
    return sympy.lambdify(symbols, formula(*symbols), modules=[_IN_FLINT])


def precise_weights(basis: Channel) -> NDArray[Any]:
    """The integral over position and heading of each function of l = 0."""
    weights = np.full(basis.counts[0], arb(0), dtype=object)
    if isinstance(basis, BesselChannel):
        weights[:] = [
            to_ball(formulas.survival_weight(formulas.BesselZero(0, n + 1))) for n in range(len(weights))
        ]
    else:
        weights[0] = to_ball(zernike.survival_weight())
    return weights


def precise_start(basis: Channel, start: Start, weights: NDArray[Any], l: int) -> NDArray[Any]:
    """NDArray[Any] l of `Channel.start_vector`, at flint's precision."""
    turn = 0 if start.theta is None else start.phi - start.theta
    with flint.ctx.workprec(flint.ctx.prec + 1024):  # the angle may be as large as 1e300
        angular = acb(0, -l * to_ball(turn)).exp() / (2 * arb.pi())
    if basis.parity is not None:
        angular = angular.real * (2 if l else 1)
    if start.r is None:
        return weights * (angular / arb.pi())
    m, count = abs(l), basis.counts[l]
    if isinstance(basis, BesselChannel):
        with flint.ctx.workprec(flint.ctx.prec + 6 * (count + m)):  # J_m is summed from terms that cancel
            mode = _in_flint(formulas.radial_mode, 3)
            values = [mode(m, zero_ball(m, n + 1), to_ball(start.r)).mid() for n in range(count)]
    else:
        values = _radial_functions(m, count, to_ball(start.r))
    return np.array(values, dtype=object) * angular


def _radial_functions(m: int, count: int, r: arb) -> list[arb]:
    """The polynomial basis at r. Multiplying by r takes Zernike's polynomials from m to m + 1 and back."""
    share = _in_flint(zernike.times_radius, 4)
    own, other = [(r**m).mid()], arb(0)
    for d in map(arb, range(m, m + 2 * count, 2)):
        other = ((r * own[-1] - share(d, m, -1, 1) * other) / share(d, m, 1, 1)).mid()
        own.append(((r * other - share(d + 1, m + 1, -1, -1) * own[-1]) / share(d + 1, m + 1, 1, -1)).mid())
    return [low - high for low, high in pairwise(own)]

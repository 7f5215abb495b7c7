"""The sum over the paths of a Dyson term: written out with sum signs, and as one node."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Self

import sympy as sp
from flint import arb
from sympy.core.symbol import Str

from perturb.paper.dyson.exponentials import Recursion, derivative, last, values_at
from perturb.paper.modes import BesselModes, mode_within
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.inputs import integer
from perturb.support.precision import Ball, Evaluator, to_ball
from perturb.support.start import Start
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic.convolution import Convolution
from perturb.symbolic.names import Name, named
from perturb.symbolic.nodes import as_argument, as_index
from perturb.symbolic.paths import Coupling, Rate, StartAmplitude, t, weight
from perturb.symbolic.sums import AVERAGED, FactorizedSum, NestedSum

LETTERS = {"amplitude": "M", "survival": "S", "first_passage": "F"}


def validate_quantity(quantity: str, mode: object, j: int | None) -> None:
    if not isinstance(quantity, str) or quantity not in LETTERS:
        raise InputError("quantity", f"must be one of {', '.join(LETTERS)}; got {quantity!r}")
    if quantity != "amplitude" and (mode is not None or j):
        raise InputError(
            "j" if j else "mode", f"does not apply to {quantity}, a sum over the modes l = j = 0"
        )


def term_name(quantity: str, order: int, end: Sequence[sp.Expr]) -> Name:
    """M^(q)_{n,l,j}(t), S^(q)(t) or F^(q)(t)."""
    return named(LETTERS[quantity], *(end if quantity == "amplitude" else ()), order=order, of=[t])


def sum_over_paths(
    order: int,
    time: sp.Expr,
    end: Sequence[sp.Expr],
    turning: Sequence[sp.Expr],
    cutoffs: Sequence[sp.Expr],
    start: Sequence[sp.Expr],
    quantity: str = "amplitude",
    wall: Sequence[sp.Expr] = (),
) -> sp.Expr:
    """`dyson_term` of any expressions. The paths ``end`` at (n, l, j); ``cutoffs`` is n_max and l_max."""
    (n, l, j), (n_max, l_max) = end, cutoffs
    if quantity != "amplitude":
        n, l, j = sp.Symbol("n"), sp.S.Zero, sp.S.Zero
    path = [*(sp.symbols(f"n_{k} l_{k}") for k in range(order)), (n, l)]
    rates = [Rate(*mode, j, *turning, *wall) for mode in path]
    in_time = Convolution(time, *rates)
    if quantity == "first_passage":  # minus the derivative in time
        in_time = rates[-1] * in_time - (Convolution(time, *rates[:-1]) if order else 0)
    factors = [StartAmplitude(*path[0], j, *start, *wall), in_time]
    limits = []
    for source, target in pairwise(path):
        factors.append(Coupling(*target, *source, *wall))
        low, high = target[1] - 1, target[1] + 1
        if l_max != sp.oo:
            low, high = sp.Max(low, -l_max), sp.Min(high, l_max)
        limits += [(source[0], 1, n_max), (source[1], low, high)]
    if quantity != "amplitude":
        factors.append(weight(n, *wall))
        limits.append((n, 1, n_max))
    return DysonSum(sp.Mul(*factors), *limits) if limits else sp.Mul(*factors)


class DysonSum(NestedSum):
    """A sum that `sum_over_paths` made, though substitutions may have changed it since."""

    def factorized(self) -> PathSum | None:
        starts, convolutions = self.function.atoms(StartAmplitude), self.function.atoms(Convolution)
        if len(starts) != 1 or not convolutions or len(self.limits) < 2:
            return None
        time, *rates = max((f.args for f in convolutions), key=len)
        if not isinstance(rates[-1], Rate):
            return None
        order, n_max, highest = len(rates) - 1, self.limits[0][2], self.limits[1][2]
        end, start, wall = rates[-1].args[:3], starts.pop().args[3:6], rates[-1].wall
        turning = (*rates[-1].args, 0)[3:6]  # a Rate leaves out a tumble of 0
        summed = len(self.limits) % 2  # S and F also sum over the n of the last mode
        # The last step's upper limit is Min(l + 1, l_max), which sympy may have worked out.
        candidates = [n_max] if n_max is sp.oo else []
        candidates += [*highest.args, highest, *(-bound for bound in self.limits[-1 - summed][1:])]
        for l_max in (x for x in [*candidates, abs(end[1]) + 1] if x is sp.oo or (x.is_Integer and x >= 0)):
            for quantity in ("survival", "first_passage") if summed else ("amplitude",):
                if (
                    sum_over_paths(order, time, end, turning, (n_max, l_max), start, quantity, wall).args
                    == self.args
                ):
                    mode = (1, 0, 0) if summed else end
                    return PathSum(Str(quantity), order, time, *mode, *turning, n_max, l_max, *start, *wall)
        return None


class PathSum(FactorizedSum):
    """The arguments are quantity, order, t, n, l, j, gamma, omega, tumble, n_max, l_max, r0, phi0, theta0.

    A finite reactivity follows them.
    """

    def __new__(cls, *arguments: sp.Basic | int) -> Self:
        return super().__new__(
            cls, *(x if isinstance(x, Str) else as_argument(x, "PathSum") for x in arguments)
        )

    def with_cutoffs(self) -> Self:
        given = zip(sp.symbols("n_max l_max"), self.args[9:11], strict=True)
        return self.func(*self.args[:9], *(name if x is sp.oo else x for name, x in given), *self.args[11:])

    def enclosure(self, evaluator: Evaluator) -> Ball:
        quantity, order, time, n, l, j, gamma, omega, tumble, n_max, l_max, *place = evaluator.exact(
            self
        ).args
        n, l, j, n_max, l_max = map(as_index, (n, l, j, n_max, l_max), ("n", "l", "j", "n_max", "l_max"))
        swimmer, wall = Swimmer(gamma, omega, tumble=tumble), tuple(place[3:])
        channel = BesselModes(swimmer, integer(j, "j"), Cutoffs(n_max, l_max), wall)
        weights = channel.probe(
            mode_within((n, l), channel.cutoffs) if quantity.name == "amplitude" else None
        )
        recursion = Recursion(channel)
        rates = recursion.rate_balls()
        r, phi, theta = (None if x == AVERAGED else x for x in place[:3])
        term = last(recursion.from_start(Start(r, phi or 0, theta), int(order)))
        if quantity.name == "first_passage":
            term = {l: {k: -derivative(block, rates[k]) for k, block in term[l].items()} for l in term}
        entries = values_at(term, rates, to_ball(time))
        return sum((to_ball(weight) * entries.get(mode, 0) for mode, weight in weights.items()), arb(0))

"""Dyson terms at any precision: the collected form in ball arithmetic, with guard digits as needed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb
from sympy.core.symbol import Str

from perturb.domains.disk.collected import CollectedTerm, probe
from perturb.domains.swimmer import Swimmer
from perturb.support.balls import settle, with_enough_digits
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.inputs import integer
from perturb.support.limits import MAX_PRECISE_VALUES
from perturb.support.precision import Evaluator, to_ball
from perturb.support.start import Start
from perturb.symbolic.convolution import Convolution
from perturb.symbolic.exponentials import Levels, Order, derivative, values_at
from perturb.symbolic.paths import (
    Rate,
    StartAmplitude,
    mode_within,
    phi0,
    r0,
    start_amplitude,
    sum_over_paths,
    t,
    theta0,
)

AVERAGED = Str("averaged")


def _orders(levels: Levels, j: int, start: Start, highest: int) -> Iterator[Order]:
    vector = {mode: start_amplitude(mode, j, start) for mode in levels.modes}
    return levels.orders({m: to_ball(x) for m, x in vector.items() if x != 0}, highest, levels.balls())


def precise_terms(
    model: Swimmer, j: int, cutoffs: Cutoffs, start: Start, order: int, times: Sequence[Any], digits: int
) -> np.ndarray:
    """M^(0) to M^(order) at exact times, as mpmath numbers shaped (order + 1, modes, times)."""
    if (count := (order + 1) * cutoffs.size * len(times)) > MAX_PRECISE_VALUES:
        raise InputError(
            "t", f"these times ask for {count} precise values, past the limit of {MAX_PRECISE_VALUES}"
        )
    levels = Levels(model.gamma, model.omega, j, cutoffs)

    def attempt() -> np.ndarray | None:
        rates = levels.rate_balls()
        terms = np.empty((order + 1, len(levels.modes), len(times)), object)
        for q, collected in enumerate(_orders(levels, j, start, order)):
            for i, time in enumerate(times):
                entries = values_at(collected, rates, to_ball(time).real) if time or not q else {}
                values = [acb(entries.get(mode, 0)) for mode in levels.modes]
                largest = max(value.abs_lower() for value in values)
                settled = [settle(value, digits, largest) for value in values]
                if any(value is None for value in settled):
                    return None
                terms[q, :, i] = settled
        return terms

    return with_enough_digits(attempt, digits, guard=120 + 7 * order)


class PathSum(sp.Expr):
    """A whole Dyson term as one node, so that compiled code can factorize its sum over paths.

    The arguments are quantity, order, t, n, l, j, gamma, omega, n_max, l_max, r0, phi0 and theta0.
    """

    is_commutative = True

    def __new__(cls, *arguments: Any) -> Any:
        return super().__new__(cls, *(sp.sympify(x, strict=True) for x in arguments))

    @classmethod
    def of_collected(cls, term: CollectedTerm) -> PathSum:
        given = term.start
        start = (r0, phi0, theta0) if given is None else (given.r, given.phi, given.theta)
        model = (term.j, term.gamma, term.omega, term.cutoffs.n_max, term.cutoffs.l_max)
        place = (AVERAGED if x is None else x for x in start)
        return cls(Str(term.quantity), term.order, t, *(term.mode or (1, 0)), *model, *place)

    @classmethod
    def of_sum(cls, total: sp.Sum) -> PathSum | None:
        """The node for a sum that `dyson_term` could have made, after any substitutions; otherwise None."""
        factors = {type(factor): factor for factor in sp.Mul.make_args(total.function)}
        if not {Convolution, StartAmplitude} <= factors.keys() or len(total.limits) < 2:
            return None
        time, *rates = factors[Convolution].args
        if not isinstance(rates[-1], Rate):
            return None
        order, n_max, highest = len(rates) - 1, total.limits[0][2], total.limits[1][2]
        l = rates[-1].args[1]
        # The last step's upper limit is Min(l + 1, l_max), which sympy may have worked out.
        candidates = [n_max] if n_max is sp.oo else []
        candidates += [*highest.args, highest, *(-bound for bound in total.limits[-1][1:])]
        for l_max in (x for x in [*candidates, abs(l) + 1] if x is sp.oo or (x.is_Integer and x >= 0)):
            arguments = (order, time, *rates[-1].args, n_max, l_max, *factors[StartAmplitude].args[3:])
            if sum_over_paths(*arguments).args == total.args:
                return cls(Str("amplitude"), *arguments)
        return None

    def enclosure(self, evaluator: Evaluator) -> acb:
        """The value at flint's current precision, once every argument is a number."""
        quantity, order, time, n, l, j, gamma, omega, n_max, l_max, *place = evaluator.exact(self).args
        n, l, j = (
            integer(int(x) if x == int(x) else x, name) for x, name in zip((n, l, j), "nlj", strict=True)
        )
        model, cutoffs = Swimmer(gamma, omega), Cutoffs(int(n_max), int(l_max))
        start = Start(*(None if x == AVERAGED else x for x in place))
        levels = Levels(model.gamma, model.omega, j, cutoffs)
        rates = levels.rate_balls()
        for collected in _orders(levels, j, start, int(order)):  # noqa: B007, only the last is kept
            pass
        if quantity.name == "first_passage":
            collected = {l: {k: -derivative(b, rates[k]) for k, b in collected[l].items()} for l in collected}
        entries = values_at(collected, rates, to_ball(time).real)
        weights = probe(mode_within((n, l), cutoffs) if quantity.name == "amplitude" else None, cutoffs)
        return acb(sum((to_ball(weight) * entries.get(mode, 0) for mode, weight in weights.items()), arb(0)))

"""Dyson terms at any precision: the collected form in ball arithmetic, with guard digits as needed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy as sp
from flint import acb

from perturb.paper.dyson.exponentials import Recursion, values_at
from perturb.paper.modes import BesselModes
from perturb.support.balls import settle, with_enough_digits
from perturb.support.errors import InputError
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_PRECISE_VALUES
from perturb.support.precision import to_ball
from perturb.support.start import Start
from perturb.support.types import Array


@isolated
def precise_terms(
    modes: BesselModes, start: Start, order: int, times: Sequence[sp.Expr], digits: int
) -> Array:
    """M^(0) to M^(order) at exact times, as mpmath numbers shaped (order + 1, modes, times)."""
    if (count := (order + 1) * len(modes.modes) * len(times)) > MAX_PRECISE_VALUES:
        raise InputError(
            "t", f"these times ask for {count} precise values, past the limit of {MAX_PRECISE_VALUES}"
        )
    recursion = Recursion(modes)

    def attempt() -> Array | None:
        rates = recursion.rate_balls()
        terms = np.empty((order + 1, len(recursion.modes), len(times)), object)
        for q, collected in enumerate(recursion.from_start(start, order)):
            for i, time in enumerate(times):
                is_zero = time == 0 and q > 0  # exactly, which no ball would show
                entries = {} if is_zero else values_at(collected, rates, to_ball(time))
                values = [acb(entries.get(mode, 0)) for mode in recursion.modes]
                largest = max(value.abs_lower() for value in values)
                settled = [settle(value, digits, largest) for value in values]
                if any(value is None for value in settled):
                    return None
                terms[q, :, i] = settled
        return terms

    return with_enough_digits(attempt, digits, guard=120 + 7 * order)

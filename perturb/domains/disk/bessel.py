"""The truncated Bessel basis of arXiv:2306.12702."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perturb.domains.disk.channel import Channel
from perturb.domains.swimmer import Swimmer
from perturb.linalg.arithmetic import Arithmetic, Floats, diagonal
from perturb.support.cutoffs import Cutoffs
from perturb.symbolic import formulas


class BesselChannel(Channel):
    """Eigenfunctions of L0, so the mass is the identity and ``a0`` is diagonal."""

    def __init__(self, model: Swimmer, j: int, cutoffs: Cutoffs, parity: int | None = None) -> None:
        super().__init__(
            model, j, dict.fromkeys(range(-cutoffs.l_max, cutoffs.l_max + 1), cutoffs.n_max), parity
        )
        self.truncation = cutoffs

    def _zeros(self, numbers: Arithmetic) -> NDArray[Any]:
        return np.array([z for l, count in self.counts.items() for z in numbers.zeros(l, count)])

    @cached_property
    def zeros(self) -> NDArray[np.float64]:
        """The Bessel zero of each mode."""
        return self._zeros(Floats)

    def operators(self, numbers: Arithmetic) -> tuple[Any, Any, Any]:
        z, count = self._zeros(numbers), self.truncation.n_max
        lower = np.repeat(np.arange(max(self.size - count, 0)), count)
        upper = (lower // count + 1) * count + np.arange(len(lower)) % count
        targets, sources = np.concatenate([upper, lower]), np.concatenate([lower, upper])
        couplings = numbers.matrix(self.size, targets, sources, formulas.coupling(z[sources], z[targets]))
        return diagonal(numbers, formulas.rate(z, 0, 0)), couplings, diagonal(numbers, np.ones_like(self.l))

    def radial(self, r: Any, rows: slice = slice(None)) -> NDArray[np.float64]:
        r = np.atleast_1d(np.asarray(r, dtype=float))
        values = Floats.evaluate(formulas.radial_mode, (abs(self.l)[rows, None], self.zeros[rows, None], r))
        return values * (r < 1)  # exactly zero at the wall

    def areas(self, tilt: float = 0) -> NDArray[np.float64]:
        assert tilt == 0, "a truncation is not invariant under a tilt"
        return Floats.evaluate(formulas.survival_weight, (self.zeros,)) * (self.l == 0)

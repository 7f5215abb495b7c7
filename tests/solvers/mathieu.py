"""How to add a problem: Mathieu's equation ``-y'' + 2 q cos(2x) y = a y`` on the circle.

It supplies only what is required. Unlike a swimmer it has negative eigenvalues, and pairs that are
equal at q = 0 and all but equal at large q.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from perturb.linalg.arithmetic import diagonal, pencil_of
from perturb.solvers.needs import Slowest
from perturb.solvers.problem import Basis, Level, Problem


class Harmonics(Basis):
    """The functions exp(i k x) with |k| up to the degree."""

    def __init__(self, degree):
        self.labels = range(-degree, degree + 1)

    @cached_property
    def pencil(self):
        return pencil_of(self.matrices)

    def matrices(self, numbers):
        k, lower = np.array(self.labels), np.arange(self.size - 2)
        # 2 cos(2x) takes k to k + 2 and to k - 2.
        raising = numbers.matrix(self.size, lower + 2, lower, 1)
        return diagonal(numbers, k**2), raising + raising.T, diagonal(numbers, np.ones_like(k))


@dataclass(frozen=True)
class Mathieu(Problem):
    parameter = "q"

    def discretize(self, level):
        return Harmonics(level.degree)

    def first_level(self, need):
        """The eigenvalue k² belongs to the harmonics ±k, and there are 2k + 1 up to it."""
        highest = need.count / 2 if isinstance(need, Slowest) else abs(getattr(need, "rate", 0)) ** 0.5
        return Level(12 + math.ceil(highest), 0)

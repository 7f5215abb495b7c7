"""How to add a domain: a swimmer on the interval 0 < x < 1, with absorbing ends.

It diffuses in a current ``drift``, and runs right at the speed 2 Pe or left at Pe / 2. At the rate ``tumble``
it draws its direction anew, and one time in three that is right. Of a `Start`, ``r`` is x and the sign of
``cos(theta)`` is the direction.

Only the abstract methods are supplied, and none of the disk's symmetries holds: ``a0`` is not symmetric,
``a1`` is neither antisymmetric nor a ladder, the spectrum is not even in Pe, and no block is tridiagonal.
"""

import math
from dataclasses import dataclass

import numpy as np
import sympy
from flint import arb
from scipy.special import eval_legendre

from perturb.linalg.arithmetic import Enclosures, Floats
from perturb.models.exceptional import ExceptionalMethods
from perturb.models.observables import ObservableMethods
from perturb.models.spectra import SpectrumMethods
from perturb.support.errors import InputError
from perturb.support.inputs import exact
from perturb.support.precision import to_ball
from perturb.swimmers.channel import Channel
from perturb.swimmers.escape import Escape

RIGHT = sympy.Rational(1, 3)
SPEEDS = (sympy.Integer(2), sympy.Rational(-1, 2))
# Only a1 may join blocks, so the blocks are what tumbling keeps apart: the density (l = 0), and the excess of
# right-movers over their share (l = 1). The columns are the right- and the left-movers.
TO_BLOCKS = sympy.Matrix([[1, 1], [1 - RIGHT, -RIGHT]])
VELOCITY = TO_BLOCKS * sympy.diag(*SPEEDS) * TO_BLOCKS.inv()


class IntervalChannel(Channel):
    """Function (n, l) is ``P_(n-1) - P_(n+1)`` of ``2x - 1``, which vanishes at both ends, in block l."""

    def __init__(self, problem, degree):
        super().__init__({0: degree, 1: degree})
        self.problem = problem

    def matrices(self, numbers):
        n, l = self.n, self.l

        def band(offset, values, target=None, source=None):
            """The entries from (n + offset, source) to (n, target); by default within each block."""
            blocks = l[:, None] == l if target is None else (l[:, None] == target) & (l == source)
            rows, cols = np.nonzero(blocks & (n[:, None] + offset == n))
            return numbers.matrix(self.size, rows, cols, np.broadcast_to(values, n.shape)[rows])

        def slope(*blocks):
            return band(1, 2, *blocks) - band(-1, 2, *blocks)

        def scalar_products(factor):
            below, above = (factor / (2 * n + k) for k in (-1, 3))
            return band(0, below + above) - band(2, above) - band(-2, below)

        one, drift, tumble = map(numbers.number, (sympy.S.One, self.problem.drift, self.problem.tumble))
        a0 = band(0, 8 * n + 4) + slope() * drift + scalar_products(l * np.array(tumble))
        parts = [slope(i, k) * numbers.number(VELOCITY[i, k]) for i in (0, 1) for k in (0, 1)]
        return a0, sum(parts[1:], parts[0]), scalar_products(np.array(one))

    def weights(self):
        return 1.0 * ((self.n == 1) & (self.l == 0))

    def weights_in_balls(self):
        return {0: np.array([arb(x) for x in self.weights()[self.blocks()[0]]])}

    def start_vector(self, start):
        place = 1.0 * (self.n == 1) if start.r is None else self._functions(float(start.r))[:, 0]
        return place * _shares(start, Floats)[self.l]

    def start_in_balls(self, start):
        orders = range(1, self.counts[0] + 1)
        if start.r is None:
            place = [arb(int(n == 1)) for n in orders]
        else:
            y = to_ball(2 * start.r - 1)
            place = [y.legendre_p(n - 1) - y.legendre_p(n + 1) for n in orders]
        return {l: np.array(place) * share for l, share in enumerate(_shares(start, Enclosures))}

    def evaluate(self, points, coefficients, doubts, backward=False):
        """The directions are summed over in a density. A start may have one."""
        given = points.coordinates
        excess = (np.cos(given["theta"]) > 0) - float(RIGHT) if backward and "theta" in given else 0
        values = self._functions(given["r"]) * np.where(self.l[:, None] == 0, 1, excess)
        return coefficients.T @ values, doubts.T @ abs(values)

    def _functions(self, x):
        n = self.n[:, None]
        return eval_legendre(n - 1, 2 * x - 1) - eval_legendre(n + 1, 2 * x - 1)


def _shares(start, numbers):
    """What the start puts into each block."""
    shares = (sympy.S.One, sympy.S.Zero)
    if start.theta is not None:
        shares = TO_BLOCKS.col(0 if math.cos(start.theta) > 0 else 1)
    return np.array([numbers.number(x) for x in shares])


@dataclass(frozen=True)
class IntervalProblem(Escape):
    """There is one channel. A level's reach is ignored: both blocks are always kept."""

    drift: sympy.Rational
    tumble: sympy.Rational

    def discretize(self, level):
        return IntervalChannel(self, level.degree)

    def parameters(self):
        return {"drift": self.drift, "tumble": self.tumble}

    def replace(self, **parameters):
        return IntervalProblem(
            **{name: exact(x, name) for name, x in (self.parameters() | parameters).items()}
        )

    def passive_rate(self, mode):
        n, l = mode
        return (n * sympy.pi) ** 2 + self.drift**2 / 4 + l * self.tumble

    def passive_modes(self, count):
        modes = [(n + 1, l) for n in range(count) for l in (0, 1)]
        return sorted(modes, key=lambda mode: float(self.passive_rate(mode)))[:count]

    def multiplet(self, mode):
        return [(mode[0], l) for l in (0, 1) if l == mode[1] or self.tumble == 0]

    def initial_flux(self, start):
        return 0.0 if start.r else math.inf


class Interval(ObservableMethods, SpectrumMethods, ExceptionalMethods):
    """What a user poses. Its methods are those of `Disk`, all inherited."""

    def __init__(self, drift, tumble):
        self.problem = IntervalProblem(exact(drift, "drift"), exact(tumble, "tumble"))

    def _problem(self, cutoffs):
        if cutoffs is not None:
            raise InputError("cutoffs", "are not supported on the interval")
        return self.problem

"""The disk's channels, for tests that look at the matrices."""

from perturb import Cutoffs
from perturb.solvers.problem import WHOLE, Level
from perturb.swimmers.sector import Sector


def around(j, degree):
    """All polynomials of a channel, to so many degrees beyond |j|."""
    return Level(degree, degree, (min(0, j), max(0, j)))


def channel(disk, j, cut, parity=None):
    """In the Bessel basis if given cutoffs, else at a level."""
    if isinstance(cut, Cutoffs):
        return disk._problem(cut).within(Sector(j, parity)).discretize(WHOLE)
    return disk._problem(None).within(Sector(j, parity)).discretize(cut)

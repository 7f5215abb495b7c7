"""The domains with two walls. They answer the questions of `Disk`, untruncated."""

import math
from dataclasses import dataclass

import sympy

from perturb.models.confined import Confined
from perturb.support.frozen import set_fields
from perturb.support.types import Real
from perturb.swimmers.confinement import Confinement, Reactivities
from perturb.swimmers.swimmer import Swimmer


@dataclass(frozen=True, init=False, repr=False)
class Slab(Confined):
    """An active Brownian particle between two parallel walls at x = -1 and x = 1, in units R = D = 1.

    The methods are those of `Disk`. A start is ``Start(x=..., theta=...)``, with the heading measured from
    the x axis. The position along the walls is integrated out, so there is no j.

    Parameters
    ----------
    gamma, omega, tumble
        As for `Disk`.
    trap : float, str or Fraction
        The drift is ``-trap * x``: a harmonic well if positive, a parabolic barrier if negative.
    reactivity : float or (float, float)
        Of both walls, or of the left and the right one. See `Disk`.

    Examples
    --------
    >>> start = perturb.Start(x=0.2, theta=1)
    >>> perturb.Slab(gamma=2).exits(pe=5, start=start).probabilities.round(8)
    array([0.20126395, 0.79873605])
    >>> perturb.Slab(gamma=2, reactivity=0).density("spatial", np.inf, pe=5, x=[0, 1]).density.round(8)
    array([[0.26963885, 1.32467787]])
    """

    reactivity: tuple[sympy.Expr, ...] = (sympy.oo, sympy.oo)

    def __init__(
        self,
        gamma: Real,
        omega: Real = 0,
        *,
        tumble: Real = 0,
        trap: Real = 0,
        reactivity: Reactivities = (math.inf, math.inf),
    ) -> None:
        swimmer = Swimmer(gamma, omega, tumble=tumble)
        held = Confinement.of("slab", reactivity, trap)
        set_fields(self, **vars(swimmer), trap=held.trap, reactivity=held.reactivity)

    @property
    def _confinement(self) -> Confinement:
        return Confinement("slab", self.reactivity, self.trap)


@dataclass(frozen=True, init=False, repr=False)
class Annulus(Confined):
    """An active Brownian particle between two concentric circles, ``inner < r < 1``, in units R = D = 1.

    The methods are those of `Disk`. The centre is not in the domain, so a ``start`` must be given.

    Parameters
    ----------
    inner : float, str or Fraction
        The radius of the inner wall.
    gamma, omega, tumble, trap
        As for `Disk`.
    reactivity : float or (float, float)
        Of both walls, or of the inner and the outer one. See `Disk`.

    Examples
    --------
    >>> search = perturb.Annulus(inner=0.3, gamma=1, reactivity=(np.inf, 0))  # a target in a closed disk
    >>> round(search.moments(pe=6, start=perturb.Start(r=0.6, theta=2)).mean, 8)
    0.93554292
    """

    reactivity: tuple[sympy.Expr, ...] = (sympy.oo, sympy.oo)
    inner: sympy.Rational = sympy.S.Zero

    def __init__(
        self,
        inner: Real,
        gamma: Real,
        omega: Real = 0,
        *,
        tumble: Real = 0,
        trap: Real = 0,
        reactivity: Reactivities = (math.inf, math.inf),
    ) -> None:
        swimmer = Swimmer(gamma, omega, tumble=tumble)
        held = Confinement.of("annulus", reactivity, trap, inner)
        set_fields(self, **vars(swimmer), trap=held.trap, reactivity=held.reactivity, inner=held.inner)

    @property
    def _confinement(self) -> Confinement:
        return Confinement("annulus", self.reactivity, self.trap, self.inner)

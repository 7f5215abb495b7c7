"""The disk, the slab and the annulus in laboratory units."""

import math
from dataclasses import dataclass

import sympy

from perturb.models.disk import Disk
from perturb.models.two_walls import Annulus, Slab
from perturb.models.units import Lab
from perturb.support.frozen import set_fields
from perturb.support.types import Real
from perturb.swimmers.confinement import Reactivities, reactivities


@dataclass(frozen=True, init=False, repr=False)
class LabDisk(Lab):
    """A swimmer and its disk in any consistent units of length and time.

    The methods are those of `Disk`, without ``pe``. Times, lengths and rates go in and come out in these
    units. A `Start` holds r as a fraction of R; `start` makes one from a length.

    Parameters
    ----------
    R : float
        The radius of the disk.
    D : float
        The translational diffusivity.
    D_rot : float
        The rotational diffusivity.
    v : float
        The swimming speed.
    omega : float
        The angular velocity of the heading, in radians per unit of time.
    tumble : float
        The rate at which the heading is drawn anew, per unit of time.
    trap : float
        The stiffness of the trap over the friction: a rate.
    reactivity : float
        The flux through the wall over the density there: a speed.

    Attributes
    ----------
    pe, tau, model
        The Péclet number ``v R / D``, the unit of time ``R² / D``, and the dimensionless `Disk`,
        which ``disk`` is as well.

    Examples
    --------
    >>> lab = perturb.LabDisk(R=10, D=0.5, D_rot=0.004, v=0.2)  # micrometres and seconds
    >>> lab.pe, lab.disk.gamma, round(lab.moments().mean, 5)
    (4, 4/5, 35.30427)
    """

    reactivity: sympy.Expr = sympy.oo

    def __init__(
        self,
        R: Real,
        D: Real,
        D_rot: Real,
        v: Real,
        omega: Real = 0,
        *,
        tumble: Real = 0,
        trap: Real = 0,
        reactivity: Real = math.inf,
    ) -> None:
        set_fields(self, reactivity=reactivities("disk", reactivity)[0])
        self._pose(R=R, D=D, D_rot=D_rot, v=v, omega=omega, tumble=tumble, trap=trap)

    @property
    def model(self) -> Disk:
        return Disk(**self._dimensionless())

    @property
    def disk(self) -> Disk:
        return self.model


@dataclass(frozen=True, init=False, repr=False)
class LabSlab(Lab):
    """A `Slab` in laboratory units. The arguments and methods are those of `LabDisk`.

    ``R`` is half the distance between the walls, and ``reactivity`` may be a pair (left, right).

    Examples
    --------
    >>> lab = perturb.LabSlab(R=10, D=0.5, D_rot=0.01, v=0.25)  # micrometres and seconds
    >>> lab.exits(start=lab.start(x=2, theta=1)).probabilities.round(6)
    array([0.201264, 0.798736])
    """

    reactivity: tuple[sympy.Expr, ...] = (sympy.oo, sympy.oo)

    def __init__(
        self,
        R: Real,
        D: Real,
        D_rot: Real,
        v: Real,
        omega: Real = 0,
        *,
        tumble: Real = 0,
        trap: Real = 0,
        reactivity: Reactivities = (math.inf, math.inf),
    ) -> None:
        set_fields(self, reactivity=reactivities("slab", reactivity))
        self._pose(R=R, D=D, D_rot=D_rot, v=v, omega=omega, tumble=tumble, trap=trap)

    @property
    def model(self) -> Slab:
        return Slab(**self._dimensionless())


@dataclass(frozen=True, init=False, repr=False)
class LabAnnulus(Lab):
    """An `Annulus` in laboratory units. The arguments and methods are those of `LabDisk`.

    ``inner`` and ``R`` are the two radii, and ``reactivity`` may be a pair (inner, outer).

    Examples
    --------
    >>> lab = perturb.LabAnnulus(R=10, D=0.5, D_rot=0.005, v=0.3, inner=3, reactivity=(np.inf, 0))
    >>> round(lab.moments(start=lab.start(r=6, theta=2)).mean, 4)
    187.1086
    """

    reactivity: tuple[sympy.Expr, ...] = (sympy.oo, sympy.oo)
    inner: sympy.Rational = sympy.S.Zero

    def __init__(
        self,
        R: Real,
        D: Real,
        D_rot: Real,
        v: Real,
        omega: Real = 0,
        *,
        inner: Real,
        tumble: Real = 0,
        trap: Real = 0,
        reactivity: Reactivities = (math.inf, math.inf),
    ) -> None:
        set_fields(self, reactivity=reactivities("annulus", reactivity))
        self._pose(R=R, D=D, D_rot=D_rot, v=v, omega=omega, tumble=tumble, trap=trap, inner=inner)

    @property
    def model(self) -> Annulus:
        return Annulus(**self._dimensionless())

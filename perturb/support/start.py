"""Where the particle starts."""

from dataclasses import dataclass

import sympy

from perturb.support.angles import direction
from perturb.support.errors import InputError
from perturb.support.frozen import arguments, set_fields
from perturb.support.inputs import exact
from perturb.support.types import Real


@dataclass(frozen=True, init=False)
class Start:
    """Where the particle starts, and its heading.

    Parameters
    ----------
    r : float
        Distance from the centre, ``0 <= r < 1``.
    phi : float or str
        Polar angle of the position: radians, text such as "pi/2" or "30deg", or a multiple of sympy's pi.
    theta : float or str, optional
        The heading, in the same forms. By default it is averaged over.
    x : float, optional
        In a `Slab`, the position, ``-1 < x < 1``, in place of ``r`` and ``phi``.

    Examples
    --------
    >>> perturb.Start(r=0.4, theta=1)
    Start(r=0.4, phi=0, theta=1)
    >>> perturb.Start(r=0.4, phi="30deg", theta="-3*pi/4")
    Start(r=0.4, phi=pi/6, theta=-3*pi/4)
    """

    r: sympy.Rational | None
    phi: sympy.Expr
    theta: sympy.Expr | None
    x: sympy.Rational | None = None

    def __init__(
        self, r: Real | None = 0, phi: Real = 0, theta: Real | None = None, *, x: Real | None = None
    ) -> None:
        set_fields(self, r=None if r is None else exact(r, "r"), phi=direction(phi, "phi"))
        set_fields(self, theta=None if theta is None else direction(theta, "theta"))
        if self.r is not None and not 0 <= self.r < 1:
            raise InputError("r", f"must lie inside the disk, 0 <= r < 1; got {float(self.r):.10g}")
        set_fields(self, x=None if x is None else exact(x, "x"))
        if self.x is not None and (self.r != 0 or self.phi != 0):
            raise InputError("x", "stands in place of r and phi, or of a uniform start; give one of them")
        if self.x is not None and not -1 < self.x < 1:
            raise InputError("x", f"must lie inside the slab, -1 < x < 1; got {float(self.x):.10g}")

    def __repr__(self) -> str:
        return f"Start({arguments(self)})"

    @classmethod
    def uniform(cls, theta: Real | None = None) -> "Start":
        """A start spread evenly over the domain, with a given or an averaged heading.

        Examples
        --------
        >>> perturb.Start.uniform()
        Start(r=None, phi=0, theta=None)
        """
        return cls(None, 0, theta)


CENTRE = Start()

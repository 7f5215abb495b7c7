"""Where the particle starts."""

from dataclasses import dataclass

import sympy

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
    phi : float
        Polar angle of the position, in radians.
    theta : float, optional
        The heading, in radians. By default it is averaged over.

    Examples
    --------
    >>> perturb.Start(r=0.4, theta=1)
    Start(r=0.4, phi=0, theta=1)
    """

    r: sympy.Rational | None
    phi: sympy.Rational
    theta: sympy.Rational | None

    def __init__(self, r: Real | None = 0, phi: Real = 0, theta: Real | None = None) -> None:
        set_fields(self, r=None if r is None else exact(r, "r"), phi=exact(phi, "phi"))
        set_fields(self, theta=None if theta is None else exact(theta, "theta"))
        if self.r is not None and not 0 <= self.r < 1:
            raise InputError("r", f"must lie inside the disk, 0 <= r < 1; got {float(self.r):.10g}")

    def __repr__(self) -> str:
        return f"Start({arguments(self)})"

    @classmethod
    def uniform(cls, theta: Real | None = None) -> "Start":
        """A start spread evenly over the disk, with a given or an averaged heading.

        Examples
        --------
        >>> perturb.Start.uniform()
        Start(r=None, phi=0, theta=None)
        """
        return cls(None, 0, theta)


CENTRE = Start()

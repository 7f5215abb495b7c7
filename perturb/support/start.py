"""Where the particle starts."""

from dataclasses import dataclass
from typing import Any

from perturb.support.errors import InputError
from perturb.support.frozen import arguments, set_fields
from perturb.support.inputs import exact


@dataclass(frozen=True)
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

    r: Any = 0
    phi: Any = 0
    theta: Any = None

    def __post_init__(self) -> None:
        set_fields(self, phi=exact(self.phi, "phi"))
        if self.theta is not None:
            set_fields(self, theta=exact(self.theta, "theta"))
        if self.r is not None:
            set_fields(self, r=exact(self.r, "r"))
            if not 0 <= self.r < 1:
                raise InputError("r", f"must lie inside the disk, 0 <= r < 1; got {float(self.r):.10g}")

    def __repr__(self) -> str:
        return f"Start({arguments(self)})"

    @classmethod
    def uniform(cls, theta: Any = None) -> "Start":
        """A start spread evenly over the disk, with a given or an averaged heading.

        Examples
        --------
        >>> perturb.Start.uniform()
        Start(r=None, phi=0, theta=None)
        """
        return cls(None, 0, theta)


CENTRE = Start()

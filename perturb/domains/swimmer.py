"""Parameters, start and cutoffs: small frozen values, validated once. Units are R = D = 1."""

from dataclasses import dataclass
from typing import Any

import sympy

from perturb.support.errors import InputError
from perturb.support.inputs import exact, integer, require_range
from perturb.symbolic.formulas import BesselZero, rate
from perturb.symbolic.zeros import MAX_INDEX

MAX_PE = 1000
MAX_GAMMA = 1e9
MAX_RESET = 1e9
MAX_TIME = 1e12
MAX_MODES = 20_000


def _set(value: object, **fields: Any) -> None:
    for name, content in fields.items():
        object.__setattr__(value, name, content)


def _arguments(value: object) -> str:
    """The fields, with a fraction that came from a decimal shown as that decimal."""

    def shown(x: Any) -> Any:
        decimal = isinstance(x, sympy.Rational) and not x.is_Integer and exact(float(x), "") == x
        return float(x) if decimal else x

    return ", ".join(f"{name}={shown(x)}" for name, x in vars(value).items())


@dataclass(frozen=True)
class Model:
    """The rotational diffusivity and the chirality, as exact sympy numbers."""

    gamma: Any
    omega: Any = 0

    def __post_init__(self) -> None:
        resonant = isinstance(self.gamma, sympy.Expr) and self.gamma.has(BesselZero) and self.gamma.is_number
        _set(self, gamma=self.gamma if resonant else exact(self.gamma, "gamma"))
        _set(self, omega=exact(self.omega, "omega"))
        require_range(float(self.gamma), "gamma", 0, MAX_GAMMA)
        require_range(float(self.omega), "omega", -MAX_GAMMA, MAX_GAMMA)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({_arguments(self)})"

    def exact_rate(self, n: int, l: int, j: int) -> Any:
        """The passive rate of a mode, in a canonical form: two rates are equal if and only if ``==``."""
        return sympy.expand(rate(BesselZero(l, n), j - l, self.gamma, self.omega))


def mode_label(mode: Any, name: str = "mode") -> tuple[int, int]:
    """A validated pair ``(n, l)``."""
    try:
        n, l = mode
    except (TypeError, ValueError):
        raise InputError(name, f"must be a pair (n, l); got {mode!r}") from None
    return integer(n, name, 1, MAX_INDEX), integer(l, name, -MAX_INDEX, MAX_INDEX)


def resonance(j: int, mode_a: tuple[int, int], mode_b: tuple[int, int]) -> Any:
    """The exact gamma at which two modes of a channel have equal passive rates.

    Parameters
    ----------
    j : int
        The total angular momentum.
    mode_a, mode_b : (int, int)
        The modes, as ``(n, l)``.

    Returns
    -------
    sympy.Expr
        An expression in Bessel zeros that `Disk` accepts as ``gamma``.

    Examples
    --------
    >>> perturb.resonance(1, (1, 0), (1, 1)).evalf(17)
    8.8987846791771087
    """
    j = integer(j, "j", -MAX_INDEX, MAX_INDEX)
    gamma = sympy.Dummy()
    modes = mode_label(mode_a, "resonance"), mode_label(mode_b, "resonance")
    a, b = (rate(BesselZero(l, n), j - l, gamma) for n, l in modes)
    slope = (a - b).diff(gamma)
    if slope == 0 or (value := sympy.expand((b - a).subs(gamma, 0) / slope)).evalf(30) < 0:
        raise InputError("resonance", f"modes {modes[0]} and {modes[1]} of j = {j} cross at no gamma >= 0")
    return value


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
        _set(self, phi=exact(self.phi, "phi"))
        if self.theta is not None:
            _set(self, theta=exact(self.theta, "theta"))
        if self.r is not None:
            _set(self, r=exact(self.r, "r"))
            if not 0 <= self.r < 1:
                raise InputError("r", f"must lie inside the disk, 0 <= r < 1; got {float(self.r):.10g}")

    def __repr__(self) -> str:
        return f"Start({_arguments(self)})"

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


@dataclass(frozen=True)
class Cutoffs:
    """The truncated Bessel basis of arXiv:2306.12702.

    Parameters
    ----------
    n_max : int
        Radial modes per l.
    l_max : int
        Largest ``|l|``. A channel holds ``n_max (2 l_max + 1)`` modes, at most 20,000.
    j_max : int, optional
        Largest ``|j|`` in a density; by default ``l_max``.

    Examples
    --------
    >>> perturb.Cutoffs(8, 7)
    Cutoffs(n_max=8, l_max=7, j_max=7)
    """

    n_max: int
    l_max: int
    j_max: Any = None

    def __post_init__(self) -> None:
        _set(self, n_max=integer(self.n_max, "n_max", 1, MAX_INDEX))
        _set(self, l_max=integer(self.l_max, "l_max", 0, MAX_INDEX))
        _set(self, j_max=self.l_max if self.j_max is None else integer(self.j_max, "j_max", 0, MAX_INDEX))
        if self.size > MAX_MODES:
            raise InputError("n_max", f"these cutoffs give {self.size} modes, past the limit of {MAX_MODES}")

    @property
    def size(self) -> int:
        """The number of modes in one channel."""
        return self.n_max * (2 * self.l_max + 1)


def require(value: Any, kind: type, name: str, optional: bool = False) -> None:
    """Refuse an argument that is not a `Start` or `Cutoffs`, as ``kind`` says."""
    if not (isinstance(value, kind) or (optional and value is None)):
        raise InputError(name, f"must be a perturb.{kind.__name__}; got {value!r}")

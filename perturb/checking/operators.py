"""The operator, its modes and the scalar product, as building blocks in the user's own symbols."""

from __future__ import annotations

import sympy as sp

from perturb.checking.identities import Side, as_side
from perturb.support.errors import InputError
from perturb.support.isolation import isolated
from perturb.symbolic import formulas
from perturb.symbolic.nodes import as_index


class Operators:
    """L0, L1, the passive modes and the scalar product, for use with `check`.

    The density obeys ``dP/dt = L0 P + Pe L1 P`` and vanishes at ``r = 1``. Exit times obey the adjoint
    equation, in which both Pe and omega change sign.

    Parameters
    ----------
    r, phi, theta : sympy.Symbol
        Your symbols for the radius, the polar angle and the heading.
    gamma, omega : sympy.Expr or number
        Rotational diffusion and chirality.

    Examples
    --------
    >>> import sympy as sp
    >>> r, gamma = sp.symbols("r gamma", positive=True)
    >>> phi, theta = sp.symbols("phi theta", real=True)
    >>> disk = perturb.Operators(r, phi, theta, gamma)
    >>> disk.L0((1 - r**2) / 4)
    -1
    >>> psi = disk.mode(1, 2, 0)
    >>> perturb.check(disk.L0(psi), -disk.rate(1, 2, 0) * psi).status
    'proved'
    """

    def __init__(self, r: sp.Symbol, phi: sp.Symbol, theta: sp.Symbol, gamma: Side, omega: Side = 0) -> None:
        for name, symbol in dict(r=r, phi=phi, theta=theta).items():
            if not isinstance(symbol, sp.Symbol) or [r, phi, theta].count(symbol) > 1:
                raise InputError(name, "must be a sympy symbol of its own")
        self.r, self.phi, self.theta = r, phi, theta
        self.gamma, self.omega = as_side(gamma, "gamma"), as_side(omega, "omega")

    def __repr__(self) -> str:
        return f"Operators({self.r}, {self.phi}, {self.theta}, gamma={self.gamma}, omega={self.omega})"

    def _field(self, value: Side, name: str) -> sp.Expr:
        """A namesake of a coordinate would silently count as a constant."""
        field, ours = as_side(value, name), {self.r, self.phi, self.theta}
        for symbol in field.free_symbols - ours:
            if str(symbol) in map(str, ours):
                raise InputError(
                    name, f"has a symbol {symbol} whose assumptions differ from the coordinate's"
                )
            if str(symbol) == "psi":
                raise InputError(name, f"has the symbol psi; substitute {self.theta} - {self.phi} for it")
        return field

    @isolated
    def L0(self, f: Side) -> sp.Expr:
        """The passive part: the Laplacian, plus diffusion and drift of the heading."""
        field, r, theta = self._field(f, "f"), self.r, self.theta
        laplacian = (r * field.diff(r)).diff(r) / r + field.diff(self.phi, 2) / r**2
        return laplacian + self.gamma * field.diff(theta, 2) - self.omega * field.diff(theta)

    @isolated
    def L1(self, f: Side) -> sp.Expr:
        """The active part: minus the derivative along the heading."""
        field, angle = self._field(f, "f"), self.theta - self.phi
        return -sp.cos(angle) * field.diff(self.r) - sp.sin(angle) * field.diff(self.phi) / self.r

    @isolated
    def mode(self, n: sp.Expr | int, l: sp.Expr | int, j: sp.Expr | int) -> sp.Expr:
        """The normalized eigenfunction of L0 with radial index n, orbital momentum l and total momentum j."""
        n, l, j = as_index(n, "n"), as_index(l, "l"), as_index(j, "j")
        radial = formulas.radial_mode(l, formulas.BesselZero(l, n), self.r)
        return radial * formulas.angular_mode(l, j, self.phi, self.theta)

    @isolated
    def rate(self, n: sp.Expr | int, l: sp.Expr | int, j: sp.Expr | int) -> sp.Expr:
        """The decay rate of that mode: ``L0(mode) = -rate * mode``."""
        spin = as_index(j, "j") - as_index(l, "l")
        return formulas.rate(formulas.BesselZero(l, n), spin, self.gamma, self.omega)

    @isolated
    def inner(self, f: Side, g: Side) -> sp.Expr:
        """The integral of ``conjugate(f) g`` over the disk and the heading, unevaluated."""
        # On the range of integration the coordinates are real, whatever the user's symbols assume.
        r, (phi, theta) = sp.Dummy("r", positive=True), sp.symbols("phi theta", real=True, cls=sp.Dummy)
        real = {self.r: r, self.phi: phi, self.theta: theta}
        left = sp.conjugate(self._field(f, "f").xreplace(real)).xreplace({v: x for x, v in real.items()})
        ranges = (self.theta, 0, 2 * sp.pi), (self.phi, 0, 2 * sp.pi), (self.r, 0, 1)
        return sp.Integral(left * self._field(g, "g") * self.r, *ranges)

"""One channel of total angular momentum j, in either basis."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.special import iv

from perturb.domains.swimmer import Swimmer
from perturb.linalg.arithmetic import Arithmetic, Floats, diagonal, pencil_of
from perturb.linalg.pencil import Pencil
from perturb.support.errors import InputError
from perturb.support.limits import MAX_DENSE
from perturb.support.start import Start
from perturb.symbolic import formulas


@dataclass(frozen=True, eq=False)
class Diagonal:
    """A channel in the orthonormal eigenbasis of L0, where ``L = -diag(rates) + Pe couplings``.

    Column i of ``basis`` holds eigenfunction i in the channel's basis functions, so ``basis.T`` takes
    start vectors and weights to this form.
    """

    rates: NDArray[Any]
    couplings: NDArray[np.float64]
    basis: Any

    def matrix(self, pe: float) -> NDArray[Any]:
        """-L, whose eigenvalues are the decay rates."""
        return np.diag(self.rates) - pe * self.couplings


class Channel(ABC):
    """Basis functions ``radial(r) * angular_mode``, and the Galerkin matrices of -L between them.

    Functions are ordered by l, then n. With a parity, each function of l > 0 stands for its sum with (+1)
    or difference from (-1) that of -l, unnormalized. For a start vector ``b`` the density has the
    coefficients ``x(t)`` that solve ``mass x' = -(a0 + Pe a1) x`` with ``mass x(0) = b``.
    """

    def __init__(self, model: Swimmer, j: int, counts: dict[int, int], parity: int | None) -> None:
        if parity is not None and (parity not in (1, -1) or j != 0 or model.omega != 0):
            raise InputError("parity", f"is +1 or -1, and needs j = 0 and omega = 0; got {parity!r}")
        self.model, self.j, self.parity = model, j, parity
        lowest = -np.inf if parity is None else (1 - parity) // 2
        self.counts = {l: count for l, count in counts.items() if l >= lowest and count > 0}
        self.modes = [(n + 1, l) for l, count in self.counts.items() for n in range(count)]
        self.n, self.l = np.array(self.modes, dtype=np.int64).reshape(-1, 2).T
        self.size = len(self.modes)

    @abstractmethod
    def operators(self, numbers: Arithmetic) -> tuple[Any, Any, Any]:
        """The matrices of minus the Laplacian, of L1 and of the identity, with no regard to parity."""

    @abstractmethod
    def radial(self, r: Any, rows: slice = slice(None)) -> NDArray[np.float64]:
        """The radial parts of the functions in ``rows``, shaped (functions, len(r))."""

    @abstractmethod
    def areas(self, tilt: float = 0) -> NDArray[np.float64]:
        """The integral over position and heading of each function, at j = 0, times ``exp(tilt u·r)``."""

    @property
    def weights(self) -> NDArray[np.float64]:
        """The integral of each function over position and heading."""
        return self.areas() * (self.j == 0)

    @cached_property
    def pencil(self) -> Pencil:
        return pencil_of(self.matrices)

    def matrices(self, numbers: Arithmetic) -> tuple[Any, Any, Any]:
        """``a0``, ``a1`` and ``mass``."""
        stiffness, couplings, mass = self.operators(numbers)
        spins, where = np.unique(self.j - self.l, return_inverse=True)
        turning = [
            formulas.spin_rate(s, self.model.gamma, self.model.omega, self.model.tumble)
            for s in spins.tolist()
        ]
        turning_rates = diagonal(numbers, np.array([numbers.number(x) for x in turning])[where])
        return self.folded(numbers, stiffness + turning_rates @ mass, couplings * -1, mass)

    def folded(self, numbers: Arithmetic, *matrices: Any) -> Any:
        """With a parity, the rows of l > 0 count twice and l = 0 is fed from both sides."""
        if self.parity is None:
            return matrices
        copies = 1 + (self.l > 0)
        return tuple(numbers.weighted(m, lambda i, k: np.maximum(copies[i], copies[k])) for m in matrices)

    def blocks(self) -> dict[int, slice]:
        """Where the functions of each l lie."""
        ends = np.cumsum(list(self.counts.values())).tolist()
        return {l: slice(end - count, end) for (l, count), end in zip(self.counts.items(), ends, strict=True)}

    def diagonal(self) -> Diagonal:
        """The same channel with L0 diagonalized for each l."""
        if self.size > MAX_DENSE:
            raise InputError(
                "n_max", f"{self.size} modes are past the limit of {MAX_DENSE} for a dense matrix"
            )
        stiffness, couplings, mass = self.folded(Floats, *self.operators(Floats))
        squares, vectors = np.empty(self.size), []
        for block in self.blocks().values():
            squares[block], columns = self._radial_modes(stiffness[block, block], mass[block, block])
            vectors.append(columns)
        basis = scipy.sparse.block_diag(vectors, format="csr")
        rates = Floats.evaluate(formulas.rate, (np.sqrt(squares), self.j - self.l), *self._exact_floats())
        return Diagonal(rates, (basis.T @ couplings @ basis).toarray(), scipy.sparse.csr_array(basis))

    def _exact_floats(self) -> tuple[Any, Any]:
        gamma = self.model.gamma
        return gamma if gamma.is_Rational else gamma.evalf(20), self.model.omega

    @staticmethod
    def _radial_modes(stiffness: Any, mass: Any) -> tuple[NDArray[Any], Any]:
        """Eigenpairs for a diagonal stiffness and a tridiagonal mass, the slow ones to full accuracy."""
        scale = stiffness.diagonal() ** -0.5
        main, beside = mass.diagonal() * scale**2, mass.diagonal(1) * scale[1:] * scale[:-1]
        if not beside.any():
            return 1 / main, scipy.sparse.diags_array(mass.diagonal() ** -0.5)
        inverse, vectors = scipy.linalg.eigh_tridiagonal(main, beside, lapack_driver="stev")
        vectors = scale[:, None] * vectors * inverse**-0.5
        return 1 / inverse[::-1], (vectors * np.where(vectors[0] < 0, -1, 1))[:, ::-1]

    def angular(self, l: Any, r: Any, phi: Any, theta: Any, tilt: float = 0) -> NDArray[Any]:
        """The angular part of the functions of index l, times ``exp(tilt u·r)``. The arguments broadcast.

        An angle that is None is averaged over. A tilt belongs to `polynomial.balanced`.
        """
        j, angles = self.j, [np.asarray(0 if angle is None else angle, dtype=float) for angle in (phi, theta)]

        def harmonic(l: Any) -> Any:
            if phi is not None and theta is not None:
                weight = np.exp(tilt * r * np.cos(angles[1] - angles[0]))
            else:
                # The average over theta - phi leaves I_k(tilt r), and the other angle carries all of j.
                weight = iv(j - l if theta is None else l, tilt * r) * (j == 0 or phi is not theta)
                l = np.full_like(l, j if theta is None else 0)
            return weight * Floats.evaluate(formulas.angular_mode, (np.asarray(l), np.array(j), *angles))

        return harmonic(l) if self.parity is None else harmonic(l) + self.parity * (l > 0) * harmonic(-l)

    def start_vector(self, start: Start, tilt: float = 0) -> NDArray[np.complex128]:
        """The conjugate of each function at the start, averaged over what the start leaves open."""
        if start.r is None:
            heading = self.angular(np.zeros_like(self.l), 0.0, None, start.theta)
            return self.areas(-tilt) / np.pi * heading.conj()
        r = float(start.r)
        return self.radial(r)[:, 0] * self.angular(self.l, r, start.phi, start.theta, -tilt).conj()

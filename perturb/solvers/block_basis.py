"""A basis in blocks, which only the perturbation joins. The unperturbed problem splits by block."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.sparse
from flint import arb

from perturb.linalg.arithmetic import Arithmetic, Matrices, pencil_of
from perturb.linalg.pencil import Pencil, require_dense
from perturb.solvers.problem import Basis
from perturb.support.types import Array


@dataclass(frozen=True, eq=False)
class Diagonal:
    """A basis in the eigenbasis of L0, where ``L = -diag(rates) + Pe couplings``.

    The columns of ``right`` are the eigenfunctions, and ``left @ mass @ right`` is the identity. So
    ``left`` takes a start vector to this form.
    """

    rates: Array
    couplings: Array
    left: scipy.sparse.csr_array
    right: scipy.sparse.csr_array

    def matrix(self, pe: float) -> Array:
        """-L, whose eigenvalues are the decay rates."""
        return np.diag(self.rates) - pe * self.couplings

    def transposed(self) -> Diagonal:
        """The backward operator, which evolves the weights and is read by a start vector."""
        return Diagonal(self.rates, self.couplings.T, self.right.T, self.left.T)


class BlockBasis(Basis):
    """Functions labelled ``(n, l)``, ordered by their block l and then by n, for a pencil ``a0 + p a1``.

    The mass is real, symmetric and positive. Unless the problem is conditioned, only ``a1`` joins blocks.
    """

    def __init__(self, counts: Mapping[int, int | range]) -> None:
        """Each block has so many functions, or those with a range of n."""
        ranges = {l: x if isinstance(x, range) else range(1, x + 1) for l, x in counts.items()}
        self.counts = {l: len(x) for l, x in ranges.items() if x}
        self.labels = self.modes = [(n, l) for l, x in ranges.items() for n in x]
        self.n, self.l = np.array(self.modes, dtype=np.int64).reshape(-1, 2).T

    @abstractmethod
    def matrices(self, numbers: Arithmetic) -> Matrices:
        """``a0``, ``a1`` and ``mass``, in float64 or in balls."""

    @cached_property
    def pencil(self) -> Pencil:
        return pencil_of(self.matrices)

    def blocks(self) -> dict[int, slice]:
        """Where the functions of each block lie."""
        ends = np.cumsum(list(self.counts.values())).tolist()
        return {l: slice(end - count, end) for (l, count), end in zip(self.counts.items(), ends, strict=True)}

    def joined(self, blocks: Mapping[int, Array]) -> Array:
        """The whole vector of balls, of which these blocks are not zero."""
        vector, rows = np.full(self.size, arb(0), dtype=object), self.blocks()
        for l, block in blocks.items():
            vector[rows[l]] = block
        return vector

    def diagonal(self) -> Diagonal:
        """The same basis with L0 diagonalized. Mode n of a block is then its n-th slowest."""
        require_dense(self.size)
        rates, lefts, rights = zip(*self.block_modes(), strict=True)
        left, right = _block_diagonal(lefts), _block_diagonal(rights)
        return Diagonal(np.concatenate(rates), -(left @ self.pencil.a1 @ right).toarray(), left, right)

    def block_modes(self) -> Iterator[tuple[Array, Array, Array]]:
        """The rates and the left and right eigenvectors of L0, block by block."""
        for rows in self.blocks().values():
            a0, mass = self.pencil.a0[rows, rows].toarray(), self.pencil.mass[rows, rows].toarray()
            if np.array_equal(a0, a0.conj().T):
                rates, right = scipy.linalg.eigh(a0, mass)
            else:
                rates, right = scipy.linalg.eig(a0, mass)
            order = np.argsort(rates.real)
            yield rates[order], np.linalg.inv(mass @ right[:, order]), right[:, order]

    def dense_terms(self) -> tuple[Array, ...]:
        """In the eigenbasis of ``a0``, so that row k belongs to the mode of label k."""
        form = self.diagonal()
        return np.diag(form.rates), -form.couplings


def _block_diagonal(blocks: Sequence[Array]) -> scipy.sparse.csr_array:
    # From dense blocks alone scipy would build its older matrix class.
    return scipy.sparse.block_diag([scipy.sparse.coo_array(block) for block in blocks], format="csr")

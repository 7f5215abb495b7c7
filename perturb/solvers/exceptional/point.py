"""An exceptional point, and what can be asked of it."""

from __future__ import annotations

from dataclasses import dataclass, field

import mpmath

from perturb.solvers.exceptional.certificate import Certificate
from perturb.solvers.exceptional.local import JordanChain, jordan_chain, puiseux
from perturb.solvers.exceptional.refine import Kind, Refined
from perturb.solvers.problem import Problem
from perturb.solvers.source import Source
from perturb.support.cutoffs import Mode
from perturb.support.errors import InputError
from perturb.support.isolation import isolated
from perturb.support.numerals import complex_text
from perturb.support.tables import Table, Tabular


@dataclass(frozen=True, repr=False)
class ExceptionalPoint(Tabular):
    """A value of the parameter at which eigenvalues branch, and their eigenvectors merge.

    Attributes
    ----------
    pe, eigenvalue : mpmath.mpf or mpmath.mpc
        The parameter, which is also ``p``, and the multiple eigenvalue; an mpf if real.
    digits : int
        Significant digits that are right, in the real and in the imaginary part.
    modes : pair of (n, l), optional
        The unperturbed modes that meet, if a search has followed them from Pe = 0.
    kind : {"leaves", "rejoins"}, optional
        For a real point: what the pair does to the real axis as the parameter grows.
    parity : {1, -1}, optional
        The mirror symmetry of the pair, in the channel j = 0 without chirality.
    certificate : Certificate, optional
        The box that ``certify=True`` proved.
    order : int
        How many eigenvalues merge into one Jordan block. One that repeats in identical blocks counts once.

    Examples
    --------
    >>> point = perturb.pencil_exceptional_point([[0, 0], [0, 2]], [[0, 1], [-1, 0]], 0.9, 1.1, digits=5)
    >>> point
    ExceptionalPoint(pe=1.0000, eigenvalue=1.0000, kind='leaves')
    """

    _main = "_place"
    pe: mpmath.mpf | mpmath.mpc
    eigenvalue: mpmath.mpf | mpmath.mpc
    digits: int
    modes: tuple[Mode, ...] | None = None
    kind: Kind | None = None
    parity: int | None = None
    certificate: Certificate | None = None
    source: Source | None = field(default=None, compare=False)
    order: int = 2

    @property
    def p(self) -> mpmath.mpf | mpmath.mpc:
        """The same as ``pe``."""
        return self.pe

    @isolated
    def puiseux(self, order: int) -> list[mpmath.mpc]:
        """Coefficients ``c[0..order]`` of the two eigenvalues, ``sum(c[k] * (±sqrt(p - pe))**k)``.

        Parameters
        ----------
        order : int
            The highest power of the square root, at most 400.

        Returns
        -------
        list of mpmath numbers
            Each right to ``digits`` digits of its modulus. ``c[1]`` is the principal root of ``c[1]**2``.

        Examples
        --------
        >>> point = perturb.pencil_exceptional_point([[0, 0], [0, 2]], [[0, 1], [1, 0]], 0.9j, 1)
        >>> [complex(c) for c in point.puiseux(3)]
        [(1+0j), (1+1j), 0j, (0.25-0.25j)]
        """
        return puiseux(self._source(), self.pe, self.eigenvalue, self.digits, order)

    @isolated
    def jordan_chain(self) -> JordanChain:
        """The eigenvector ``x`` and the vector ``y`` with ``(A - eigenvalue) y = x``.

        Returns
        -------
        JordanChain

        Examples
        --------
        >>> point = perturb.pencil_exceptional_point([[0, 0], [0, 2]], [[0, 1], [-1, 0]], 0.9, 1.1)
        >>> chain = point.jordan_chain()
        >>> chain.eigenvector, chain.generalized
        ((mpf('1.0'), mpf('1.0')), (mpf('0.0'), mpf('1.0')))
        """
        return jordan_chain(self._source(), self.pe, self.eigenvalue, self.digits)

    def _source(self) -> Source:
        if self.source is None:
            raise InputError(
                "point", "is not an isolated pair: further eigenvalues meet there, or lie too close"
            )
        return self.source

    def _fields(self) -> dict[str, object]:
        fields: dict[str, object] = {
            "pe": complex_text(self.pe, self.digits),
            "eigenvalue": complex_text(self.eigenvalue, self.digits),
        }
        labels = {
            "modes": self.modes,
            "kind": self.kind,
            "parity": self.parity,
            "order": self.order if self.order != 2 else None,
        }
        return fields | {name: value for name, value in labels.items() if value is not None}

    def __repr__(self) -> str:
        texts = (f"{name}={repr(x) if name == 'kind' else x}" for name, x in self._fields().items())
        return f"ExceptionalPoint({', '.join(texts)})"

    @property
    def _place(self) -> tuple[mpmath.mpf | mpmath.mpc, ...]:
        return self.pe, self.eigenvalue

    def table(self) -> Table:
        rows = [[name, value] for name, value in self._fields().items()]
        proof: list[list[object]] = [] if self.certificate is None else [["certified", self.certificate.box]]
        return Table(["quantity", "value"], rows + proof, "Exceptional point")


def sector_of(point: ExceptionalPoint) -> Problem:
    """The sector in which a lone pair was found."""
    return point._source().sector


def as_point(refined: Refined, source: Source) -> ExceptionalPoint:
    """The result for the user. Only a lone pair keeps its source, since only it can be asked more."""
    return ExceptionalPoint(
        refined.pe,
        refined.eigenvalue,
        refined.digits,
        kind=refined.kind,
        parity=source.sector.symmetries().parity,
        source=None if refined.meeting is None else source,
        order=refined.order,
    )

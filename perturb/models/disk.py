"""The entry point: a disk, and the questions that one can ask of it."""

import math
from dataclasses import dataclass

import sympy

from perturb.models.confined import Confined
from perturb.models.model import method
from perturb.paper.dyson.kernel import Amplitudes
from perturb.paper.modes import BesselModes
from perturb.paper.transforms.values import mode_amplitudes
from perturb.support.cutoffs import Cutoffs, Mode, mode_label
from perturb.support.errors import InputError
from perturb.support.frozen import set_fields
from perturb.support.inputs import require
from perturb.support.limits import MAX_SYMBOLIC_MODES
from perturb.support.start import Start
from perturb.support.types import Real, Reals
from perturb.swimmers.confinement import PAPER, Confinement
from perturb.swimmers.sector import channel_index
from perturb.swimmers.swimmer import Swimmer


@dataclass(frozen=True, init=False, repr=False)
class Disk(Confined):
    """An active Brownian particle in the unit disk, by default with an absorbing wall, in units R = D = 1.

    Parameters
    ----------
    gamma : float, str, Fraction or sympy number
        The rotational diffusivity ``D_rot R² / D``. A decimal is exact: 0.8 is 4/5.
    omega : float, str or Fraction
        The chirality: the heading's angular velocity, in units of ``D / R²``.
    tumble : float, str or Fraction
        The rate at which the heading is drawn anew, in units of ``D / R²``.
    trap : float, str or Fraction
        The drift is ``-trap * r``, in the same units: a harmonic well if positive, else a parabolic barrier.
    reactivity : float, str or Fraction
        The flux through the wall over the density there, in units of ``D / R``. ``inf`` absorbs at once, and
        0 is a hard wall.

    Examples
    --------
    >>> disk = perturb.Disk(gamma=0.8)
    >>> round(float(disk.survival(0.2, pe=4).survival[0]), 9)
    0.30909539
    >>> round(perturb.Disk(gamma=0, tumble=5).moments(pe=2).mean, 9)  # run and tumble
    0.229302982
    >>> round(perturb.Disk(gamma=1, reactivity=2).moments(pe=0).mean, 9)  # 1/4 + 1/(2 reactivity)
    0.5
    """

    reactivity: sympy.Expr = sympy.oo

    def __init__(
        self, gamma: Real, omega: Real = 0, *, tumble: Real = 0, trap: Real = 0, reactivity: Real = math.inf
    ) -> None:
        swimmer = Swimmer(gamma, omega, tumble=tumble)
        held = Confinement.of("disk", reactivity, trap)
        set_fields(self, **vars(swimmer), trap=held.trap, reactivity=held.reactivity[0])

    @property
    def _confinement(self) -> Confinement:
        return Confinement("disk", (self.reactivity,), self.trap)

    def _require_bessel_zeros(self, what: str) -> None:
        if (held := self._confinement) != PAPER:
            name = "trap" if self.trap else "reactivity"
            raise InputError(name, f"{what} hold for the absorbing disk, and not {held.unlike_paper}")

    def _untruncated_amplitudes(self, t: Reals, j: int, order: int, mode: Mode, start: Start) -> Amplitudes:
        self._require_bessel_zeros("the closed forms of the amplitudes")
        return mode_amplitudes(self._swimmer, t, j, order, mode, start)

    @method
    def matrices(self, *, j: int = 0, cutoffs: Cutoffs) -> tuple[sympy.Matrix, sympy.Matrix]:
        """The exact matrices of one channel in the truncated Bessel basis, for the absorbing disk.

        Parameters
        ----------
        j : int
            The total angular momentum.
        cutoffs : Cutoffs
            The truncation; at most 300 modes.

        Returns
        -------
        (sympy.Matrix, sympy.Matrix)
            ``A0 = -L0`` and ``A1 = -L1``, so the decay rates are the eigenvalues of ``A0 + Pe A1``. The modes
            are ordered by l from ``-l_max``, and then by n, as in `diagonalize`: ``(n, l)`` has the index
            ``(l + l_max) n_max + n - 1``. Their entries are `Rate` and minus `Coupling`, written out.

        Examples
        --------
        >>> a0, a1 = perturb.Disk(gamma=4).matrices(j=1, cutoffs=perturb.Cutoffs(1, 1))
        >>> a0[1, 1]  # of the mode (1, 0)
        4 + BesselZero(0, 1)**2
        >>> a1[2, 1].evalf(10)  # from (1, 0) to (1, 1)
        -1.035487966
        """
        self._require_bessel_zeros("exact matrices")
        require(cutoffs, Cutoffs, "cutoffs")
        if cutoffs.size > MAX_SYMBOLIC_MODES:
            raise InputError(
                "cutoffs",
                f"give {cutoffs.size} modes, past the limit of {MAX_SYMBOLIC_MODES} for exact matrices",
            )
        return BesselModes(self._swimmer, channel_index(j), cutoffs).matrices()

    def exact_rate(self, n: int, l: int, j: int) -> sympy.Expr:
        """The passive rate of a mode, in a canonical form: two rates are equal if and only if ``==``.

        Examples
        --------
        >>> perturb.Disk(gamma=4, tumble=2).exact_rate(1, 0, j=1)
        BesselZero(0, 1)**2 + 6
        """
        self._require_bessel_zeros("rates in Bessel zeros")
        return self._problem(None).at_j(j).passive_rate(mode_label((n, l)))

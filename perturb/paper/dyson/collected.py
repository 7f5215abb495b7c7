"""M^(q), S^(q) and F^(q) at given cutoffs, collected as polynomials in t times exponentials."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import sympy as sp
from sympy.core.symbol import Str

from perturb.paper.dyson.exponentials import Recursion
from perturb.paper.dyson.path_sum import LETTERS, PathSum, term_name, validate_quantity
from perturb.paper.dyson.row import Entry, PropagatorRow
from perturb.paper.modes import BesselModes, SymbolicSwimmer, mode_within
from perturb.printing.content import Formula, Note
from perturb.printing.formula import Printable, warn_if_long
from perturb.printing.legend import parameters_note, start_note
from perturb.support.cutoffs import Cutoffs, Mode
from perturb.support.errors import InputError
from perturb.support.inputs import digit_count, integer, real, require
from perturb.support.isolation import isolated
from perturb.support.limits import (
    MAX_DYSON_ORDER,
    MAX_INDEX,
    MAX_QUIET_LINES,
)
from perturb.support.precision import to_ball
from perturb.support.start import Start
from perturb.support.types import Real
from perturb.swimmers.confinement import PAPER
from perturb.symbolic.paths import Coupling, Rate, StartAmplitude, phi0, r0, t, theta0
from perturb.symbolic.sums import AVERAGED

_TERMS_PER_LINE = 1.2  # of an exact term, each a product of couplings over differences of rates
_DIGITS_PER_LINE = 40
_SMALLER = (
    "ask for the sum over paths (dyson_term, or perturb dyson without --collect), for smaller cutoffs, "
    "or for decimals at one gamma and one start"
)


@dataclass(frozen=True)
class CollectedTerm(Printable):
    """One order of the Dyson series as the sum of ``polynomial * exp(-rate * t)`` over distinct rates.

    Attributes
    ----------
    expression : sympy.Expr
        The whole sum.
    polynomials : dict
        The polynomial in ``t`` of each exact rate.
    quantity, order, mode, j, gamma, omega, tumble, cutoffs, start, digits
        As given to `collected_term`; ``digits`` is None if the coefficients are exact.

    Examples
    --------
    >>> term = perturb.collected_term(1, mode=(1, 0), cutoffs=perturb.Cutoffs(1, 1))
    >>> list(term.polynomials)
    [BesselZero(0, 1)**2, gamma + BesselZero(1, 1)**2]
    """

    quantity: str
    order: int
    mode: Mode | None
    j: int
    gamma: sp.Expr
    omega: sp.Expr
    cutoffs: Cutoffs
    start: Start | None
    digits: int | None
    polynomials: dict[sp.Expr, sp.Expr] = field(repr=False, hash=False)
    tumble: sp.Expr = sp.S.Zero
    _decimals: tuple[Entry, ...] = field(default=(), repr=False, compare=False)
    _lines: int = field(default=0, repr=False, compare=False)

    @property
    @isolated
    def expression(self) -> sp.Expr:
        return sp.Add(*(polynomial * sp.exp(-rate * t) for rate, polynomial in self.polynomials.items()))

    @property
    def name(self) -> str:
        """The term's symbol, in LaTeX."""
        indices = "" if self.mode is None else f"_{{{self.mode[0]},{self.mode[1]},{self.j}}}"
        return f"{LETTERS[self.quantity]}^{{({self.order})}}{indices}(t)"

    def _sympy_(self) -> sp.Expr:
        return self.expression

    def factorized(self) -> PathSum:
        """The term as one node, which compiled code evaluates without the cancellation of `expression`."""
        start = (r0, phi0, theta0) if self.start is None else (self.start.r, self.start.phi, self.start.theta)
        place = (AVERAGED if x is None else x for x in start)
        mode = self.mode or (1, 0)  # S and F ignore it
        turning = (self.gamma, self.omega, self.tumble)
        cutoffs = (self.cutoffs.n_max, self.cutoffs.l_max)
        return PathSum(Str(self.quantity), self.order, t, *mode, self.j, *turning, *cutoffs, *place)

    def _size_(self) -> tuple[int, str]:
        return self._lines, _SMALLER

    def _formula_(self) -> Formula:
        """The term again, with names in place of the values of rates, couplings and amplitudes."""
        turning = (self.gamma, self.omega, self.tumble)
        channel = BesselModes(SymbolicSwimmer(*turning), self.j, self.cutoffs)
        recursion = Recursion(channel)
        rates = list(recursion.rates)
        # Of the modes that share a rate, the lowest comes last and names it.
        for mode in sorted(recursion.modes, key=_naming_rank, reverse=True):
            rates[recursion.rate_index[mode]] = Rate(*mode, self.j, *turning)
        entries = list(self._decimals)
        if self.digits is None:
            is_flux = self.quantity == "first_passage"
            row = PropagatorRow(recursion, self.order, channel.probe(self.mode), is_flux)
            entries = row.exact(*row.polynomials(_outward_coupling, rates), rates)
        holds_start = self.digits is not None and self.start is not None  # in its decimals
        # The terms are grouped by their exponential, and within that by their start amplitude.
        decays: dict[int, dict[sp.Expr, list[sp.Expr]]] = {}
        for k, power, mode, coefficient in entries:
            amplitude = sp.S.One if holds_start else self._named_amplitude(channel, mode)
            if amplitude != 0:
                decays.setdefault(k, {}).setdefault(amplitude, []).append(coefficient * t**power)
        total = sp.Add(*(sp.exp(-rates[k] * t) * _grouped_sum(groups) for k, groups in decays.items()))
        name = term_name(self.quantity, self.order, (*(self.mode or ()), self.j))
        return Formula(((name, total),), notes=(*self._notes(), *parameters_note(*turning)))

    def _named_amplitude(self, channel: BesselModes, mode: Mode) -> sp.Expr:
        start = self.start
        if start is None:
            return StartAmplitude(*mode, self.j, r0, phi0, theta0)
        value = channel.amplitude(mode, start)
        if value == 0 or start.r is None:
            return value
        return StartAmplitude(*mode, self.j, start.r, start.phi, start.theta or 0)

    def _notes(self) -> Iterator[Note]:
        n, l = sp.symbols("n l")
        yield (
            "The modes kept have ",
            n,
            f" up to {self.cutoffs.n_max} and ",
            l,
            f" within {self.cutoffs.l_max} of zero.",
        )
        if self.start is None:
            yield from start_note()
        else:
            r, phi, theta = self.start.r, self.start.phi, self.start.theta
            place: Note = ("anywhere",) if r is None else ("at the centre",)
            if r:
                place = ("at radius ", r, " and polar angle ", phi)
            heading = ("any heading",) if theta is None else ("heading ", theta)
            yield ("The particle starts ", *place, ", with ", *heading, ".")
        if self.digits is not None:
            yield "The terms cancel, so do not round the coefficients."


def _naming_rank(mode: Mode) -> tuple[int, int, int]:
    """A small |l| comes first, then a positive l, then a small n."""
    n, l = mode
    return abs(l), -l, n


def _grouped_sum(groups: dict[sp.Expr, list[sp.Expr]]) -> sp.Expr:
    """The sum of each factor times the sum of its terms."""
    return sp.Add(*(factor * sp.Add(*terms) for factor, terms in groups.items()))


def _outward_coupling(target: Mode, source: Mode) -> sp.Expr:
    """A coupling named as a step away from l = 0, so that its mirror image and its reverse merge."""
    (n, l), (m, k) = target, source
    return Coupling(n, abs(l), m, abs(k)) if abs(l) > abs(k) else -Coupling(m, abs(k), n, abs(l))


@isolated
def collected_term(
    order: int,
    quantity: str = "amplitude",
    *,
    cutoffs: Cutoffs,
    mode: Mode | None = None,
    j: int = 0,
    gamma: Real | sp.Expr | None = None,
    omega: Real | sp.Expr = 0,
    tumble: Real | sp.Expr = 0,
    start: Start | None = None,
    digits: int | None = None,
    exact: bool = False,
    t_min: Real = 1e-4,
) -> CollectedTerm:
    """A term of the Dyson series in the truncated Bessel basis, with equal exponentials collected.

    Parameters
    ----------
    order : int
        The power of Pe.
    quantity : {"amplitude", "survival", "first_passage"}
        M^(order) of one mode, S^(order) or F^(order).
    cutoffs : Cutoffs
    mode, j : (int, int), int
        The mode (n, l) and the channel of an amplitude.
    gamma, omega, tumble : number or sympy.Symbol, optional
        By default the symbol ``gamma``, with no chirality and no tumbling. A formula in a symbol holds away
        from the values at which two more rates meet; pass such a value (0, or a `resonance`) to get the
        formula there.
    start : Start, optional
        By default the symbols ``r0``, ``phi0`` and ``theta0``.
    digits : int, optional
        With decimal coefficients, the sum has this many digits, 15 by default, from ``t_min`` on. The
        exponentials cancel heavily, so each coefficient carries many more.
    exact : bool
        Give the coefficients in Bessel zeros, as is always done when a parameter is a symbol. This suits
        small sizes: at most 60 modes within reach, and 100,000 terms. Thousands of terms are slow to
        write, and give a `SizeWarning` first.
    t_min : float
        The earliest time for which ``digits`` is promised.

    Returns
    -------
    CollectedTerm
        Its ``expression`` is a sympy expression. `to_latex`, `to_python` and `lambdify` take it as it is.

    Examples
    --------
    >>> cutoffs, centre = perturb.Cutoffs(1, 1), perturb.Start()
    >>> term = perturb.collected_term(2, "survival", cutoffs=cutoffs, gamma=0.8, start=centre)
    >>> for rate, polynomial in term.polynomials.items():
    ...     print(rate, "|", polynomial.evalf(6))
    BesselZero(0, 1)**2 | 0.0365209 - 0.354208*t
    4/5 + BesselZero(1, 1)**2 | -0.0365209
    """
    order, j = integer(order, "order", 0, MAX_DYSON_ORDER), integer(j, "j", -MAX_INDEX, MAX_INDEX)
    require(cutoffs, Cutoffs, "cutoffs")
    if start is not None:
        PAPER.place(start)
    swimmer = SymbolicSwimmer(gamma, omega, tumble)
    t_min = real(t_min, "t_min", 1e-30, 1e6)
    validate_quantity(quantity, mode, j)
    if quantity == "amplitude":
        mode = mode_within(mode, cutoffs)
    if exact or swimmer.turning.free_symbols:
        if digits is not None:
            raise InputError("digits", "does not apply to exact coefficients")
    else:
        digits = 15 if digits is None else digit_count(digits)

    channel = BesselModes(swimmer, j, cutoffs)
    recursion = Recursion(channel)
    row = PropagatorRow(recursion, order, channel.probe(mode), quantity == "first_passage")
    amplitudes = {m: channel.amplitude(m, start) for m in row.reached}
    if digits is None:
        found, meanings = row.polynomials(channel.exact_coupling, recursion.rates)
        fed = {m for m, amplitude in amplitudes.items() if amplitude != 0}
        lines = int(row.count(found, fed) / _TERMS_PER_LINE)
        warn_if_long(lines, _SMALLER, MAX_QUIET_LINES)
        entries = row.exact(found, meanings, recursion.rates)
    else:
        amplitudes |= dict.fromkeys(_cancelling(recursion, mode, start), sp.S.Zero)
        entries = row.decimal(digits, t_min, None if start is None else amplitudes)
        if start is not None:  # its amplitudes are summed into the decimals
            amplitudes = dict.fromkeys(amplitudes, sp.S.One)
        lines = _decimal_lines(entries)
    return CollectedTerm(
        quantity=quantity,
        order=order,
        mode=mode,
        j=j,
        gamma=swimmer.gamma,
        omega=swimmer.omega,
        tumble=swimmer.tumble,
        cutoffs=cutoffs,
        start=start,
        digits=digits,
        polynomials=_polynomials(entries, amplitudes, recursion.rates),
        _decimals=() if digits is None else tuple(entries),
        _lines=lines,
    )


def _polynomials(
    entries: list[Entry], amplitudes: dict[Mode, sp.Expr], rates: list[sp.Expr]
) -> dict[sp.Expr, sp.Expr]:
    """The polynomial in t of each rate that has one, the slowest first."""
    decays: dict[int, dict[sp.Expr, list[sp.Expr]]] = {}
    for k, power, mode, coefficient in entries:
        decays.setdefault(k, {}).setdefault(t**power, []).append(coefficient * amplitudes[mode])
    polynomials = {
        rates[k]: _grouped_sum(decays[k]) for k in sorted(decays, key=lambda k: _slowness(rates[k]))
    }
    return {rate: polynomial for rate, polynomial in polynomials.items() if polynomial != 0}


def _decimal_lines(entries: list[Entry]) -> int:
    """How many lines these decimals will fill, judged from the first few."""
    sample = entries[:50]
    characters = sum(len(str(entry.coefficient)) + 8 for entry in sample)
    return characters * len(entries) // max(len(sample), 1) // _DIGITS_PER_LINE


def _cancelling(recursion: Recursion, end: Mode | None, start: Start | None) -> list[Mode]:
    """The modes that their mirror images cancel, as at a right angle. No ball would show that exact zero."""
    index = recursion.rate_index
    if start is None or start.theta is None or (end is not None and end[1] != 0):
        return []
    # Mirror images of equal rates add up to 2 cos(l (theta - phi)).
    if any(index[n, l] != index[n, -l] for n, l in recursion.modes):
        return []
    return [(n, l) for n, l in recursion.modes if sp.cos(l * (start.theta - start.phi)) == 0]


def _slowness(rate: sp.Expr) -> float:
    """What orders the rates: the real part, with every symbol set to 1."""
    return float(to_ball(rate, dict.fromkeys(rate.free_symbols, sp.S.One)).real)

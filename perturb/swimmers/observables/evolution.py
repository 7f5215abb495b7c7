"""Time evolution in one channel by each route, behind one function that all observables call."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from perturb.linalg.arithmetic import Sparse
from perturb.linalg.eigensystem import EPS, WELL_CONDITIONED, Eigensystem
from perturb.linalg.krylov import Reduced, reductions, settled
from perturb.linalg.panels import DysonPanels
from perturb.linalg.pencil import Pencil
from perturb.linalg.solve import SampledSolver
from perturb.solvers.block_basis import Diagonal
from perturb.support import margins
from perturb.support.types import Array, RealArray
from perturb.swimmers.channel import Channel
from perturb.swimmers.escape import Escape
from perturb.swimmers.observables.question import Question

WINDOW = 16  # the ratio of times that one factorization serves
_SURELY_DEAD = 10  # by this factor a slow rate may be overestimated


@dataclass(frozen=True, eq=False)
class Evolved:
    """``value[0]`` is the state, or what the probe reads of it, and ``value[1]`` minus its time derivative.

    ``doubt`` has the same shape and is a sample of the error, ``noise`` what rounding alone could explain.
    """

    value: Array
    doubt: Array
    noise: Array

    def improve(self, times: Array, other: "Evolved") -> None:
        """At the times with these indices, take the other's entries where their doubt is less."""
        better = other.doubt < self.doubt[..., times]
        for ours, theirs in ((self.value, other.value), (self.doubt, other.doubt)):
            ours[..., times] = np.where(better, theirs, ours[..., times])


@dataclass(frozen=True)
class _SlowRates:
    """None is below the ``floor``, and each has the rounding of ``terms``, unless it is conserved."""

    floor: float
    terms: float
    conserves: bool = False

    def exposure(self, stage: Reduced, t: RealArray) -> RealArray:
        """The relative error that this gives the state, in units of the rounding per e-fold."""
        if not (self.conserves and self.terms):
            return self.terms * t
        rates = np.sort(abs(1 / np.linalg.eigvals(stage.resolvent) - stage.shift))
        # What is conserved outlives the next mode, and the error dies with that.
        return self.terms * t * np.exp(-rates[min(1, len(rates) - 1)] * t / _SURELY_DEAD)


def windows(t: Array) -> Iterator[Array]:
    """Indices of positive times, in groups that span a factor of at most WINDOW, latest first."""
    order = np.argsort(t)
    ascending, end = t[order], len(t)
    while end:
        first = int(np.searchsorted(ascending, ascending[end - 1] / WINDOW))
        yield order[first:end]
        end = first


def evolve(
    question: Question,
    sector: Escape,
    channel: Channel,
    source: Array,
    t: RealArray,
    probe: Array | None = None,
) -> Evolved:
    """Evolve ``source``: forward to all coefficients or, given a probe, backward to what the probe reads.

    Values are shaped (2, functions or 1, len(t)). With an order they are the Dyson sum. Untruncated and to
    all orders, the times must lie in one window.
    """
    pe, order, reset = question.pe, question.order, question.reset
    if np.isinf(t).all():
        return _stationary(question, sector, channel, source, len(t))
    with np.errstate(all="ignore"):  # a reduction that is too small can overflow; its error then says so
        if question.is_exact:
            problem = question.problem
            floor = 0 if reset else sector.rate_floor(pe)
            conserves = bool(sector.conserved(channel.modes))
            terms = problem.slow_rate_terms(pe)
            slow = _SlowRates(
                floor, terms if conserves else max(terms, margins.TYPICAL_RATE + abs(pe)), conserves
            )
            return _by_krylov(channel.pencil, pe, source, t, probe, slow, reset=reset)
        forward = channel.diagonal()
        form = forward if probe is None else forward.transposed()
        initial = form.left @ source
        reader = form.right if probe is None else (probe @ form.right)[None]
        if order is not None:
            found = _by_dyson(DysonPanels(form.rates, form.couplings, initial[:, None], order), pe, t, reader)
            lost = _lost_in_eigenbasis(form, source, reader, t)
            drift = _drift(channel, forward, pe, t) * abs(found.value[0])
            doubt = found.doubt + EPS * (lost + margins.DYSON_DRIFT * np.array([drift * t, drift]))
            if sector.has_doubtful_modes:
                passive = replace(question, pe=0, order=None)
                for times in windows(t):
                    witness = evolve(passive, sector, channel, source, t[times], probe)
                    doubt[..., times] += _gap_of_order_zero(form, source, reader, t[times], witness)
            return Evolved(found.value, doubt, 100 * doubt)
        matrix = form.matrix(pe)
        if reset:
            matrix = matrix + reset * (np.eye(channel.size) - np.outer(initial, reader[0]))
        found = _by_diagonalization(Eigensystem.of(matrix, channel.modes), initial, t, reader, reset)
        # A dense eigensolver loses digits to the fastest modes of a large truncation, and Arnoldi's does not.
        is_unsure = (found.doubt > question.tol / 2 * np.maximum(abs(found.value), 1)).any(axis=(0, 1))
        unsure = np.flatnonzero(is_unsure & (t > 0))
        for times in (unsure[window] for window in windows(t[unsure])):
            slow = _SlowRates(0, question.problem.slow_rate_terms(pe))
            found.improve(times, _by_krylov(channel.pencil, pe, source, t[times], probe, slow, reset=reset))
        return found


def _stationary(question: Question, sector: Escape, channel: Channel, source: Array, times: int) -> Evolved:
    """The state that does not change. Each conserved quantity stands in for the equation that says so."""
    pencil, kept = channel.pencil, np.zeros(channel.size)
    kept[sector.conserved(channel.modes)] = 1
    pe, pins = question.pe, sparse.diags_array(kept) @ pencil.mass
    solver = SampledSolver((pencil.at(pe) if question.order is None else pencil.a0) + pins)
    term, doubt = solver.solve(kept * source)
    state = term
    for q in range(question.order or 0):
        term, its_doubt = solver.solve(-pe * (pencil.a1 @ term))
        state, doubt = state + term, doubt + (q + 2) * its_doubt
    value, doubt = (np.tile(np.array([x, 0 * x])[..., None], times) for x in (state, doubt))
    return Evolved(value, doubt, 100 * doubt)


def _by_diagonalization(
    system: Eigensystem, source: Array, t: Array, reader: Sparse, reset: float
) -> Evolved:
    states = np.array([system.evolve(vector, t) for vector in (source, system.matrix @ source)])
    value = np.array([reader @ state for state in states])
    # A rate's error grows with its condition, and enters the exponential for as long as its mode is alive.
    condition, lead = np.minimum(system.condition, WELL_CONDITIONED), system.eigenvalues.real
    alive = (condition[:, None] * np.exp(-np.outer(lead - lead.min(), t))).max(axis=0)
    drift = margins.EVOLUTION_DRIFT * abs(system.matrix).max() * np.sqrt(alive) * t
    size = np.linalg.norm(states, axis=1, keepdims=True)
    loss = (margins.EVOLUTION_ROUNDING + condition.max() + drift) * size
    loss[1] += margins.EVOLUTION_ROUNDING * reset * size[0]  # the flux is what is left of resets that cancel
    doubt = EPS * loss * np.sqrt((abs(reader) ** 2).sum(axis=1))[:, None]
    return Evolved(value, doubt, doubt)


def _by_dyson(panels: DysonPanels, pe: float, t: Array, reader: Sparse) -> Evolved:
    probes = reader if isinstance(reader, np.ndarray) else reader.toarray()
    terms = np.array([panels(t, probes, derivative=derivative)[:, :, 0] for derivative in (False, True)])
    terms *= np.array([1, -1])[:, None, None, None] * (pe ** np.arange(terms.shape[1]))[:, None, None]
    turns = abs(np.imag(panels.rates)).max() * t  # rounding grows with the phase
    doubt = margins.DYSON_ROUNDING * EPS * (1 + turns) * abs(terms).sum(axis=1)
    return Evolved(terms.sum(axis=1), doubt, 100 * doubt)


def _lost_in_eigenbasis(form: Diagonal, source: Array, reader: Sparse, t: RealArray) -> RealArray:
    """The rounding of a sum over modes that cancel, as in a trap they do. It counts in units of epsilon."""
    sizes = (abs(form.left) @ abs(source))[:, None] * np.exp(-np.outer(np.maximum(form.rates.real, 0), t))
    return margins.DYSON_MODES * np.array(
        [abs(reader) @ x for x in (sizes, abs(form.rates)[:, None] * sizes)]
    )


def _gap_of_order_zero(
    form: Diagonal, source: Array, reader: Sparse, t: RealArray, witness: Evolved
) -> RealArray:
    """The error of the passive modes themselves, as a method that does not use them shows it."""
    shares = (form.left @ source)[:, None] * np.exp(-np.outer(form.rates, t))
    by_modes = np.array([reader @ x for x in (shares, form.rates[:, None] * shares)])
    return margins.DYSON_WITNESS * np.fmax(abs(by_modes - witness.value) - witness.doubt, 0)


def _drift(channel: Channel, form: Diagonal, pe: float, t: RealArray) -> RealArray:
    """At each time, the rounding of the rates that still matter, in units of epsilon.

    A rate is as uncertain as the terms that it is a sum of are large. Behind a weak wall they are as small
    as the rate. In a deep trap they are not.
    """
    left, right = abs(form.left), abs(form.right)
    terms = (left @ abs(channel.pencil.a0) * right.T).sum(axis=1)
    terms += abs(pe) * (left @ abs(channel.pencil.a1)).sum(axis=1) * right.max(axis=0).toarray().ravel()
    lead = form.rates.real - form.rates.real.min()
    return (terms[:, None] * np.exp(-np.outer(lead, t)) * (t > 0)).max(axis=0)


def _by_krylov(
    pencil: Pencil,
    pe: float,
    source: Array,
    t: RealArray,
    probe: Array | None,
    slow: _SlowRates,
    *,
    reset: float,
) -> Evolved:
    floor = slow.floor
    matrix = pencil.at(pe) if probe is None else pencil.at(pe).T
    # Nothing decays more slowly than the floor, and the shift should lie a few 1/t below the slowest rate.
    shift = (12 + min(abs(pe), pe**2 * t.max()) / 4) / math.sqrt(t.min() * t.max()) - floor + reset
    scale = abs(source).max()
    stages = reductions(matrix, pencil.mass, source / scale, shift)
    if reset and probe is not None:
        stages = ((stage.with_feedback(probe * scale, reset), exact) for stage, exact in stages)
    results = []
    for stage in settled(stages, t, floor):
        reader = stage.basis if probe is None else (probe @ stage.basis)[None]
        values, largest = stage.read(reader, t, floor)
        results.append(values)
    reach = np.linalg.norm(reader, axis=1)[:, None]
    size = largest[:, None]
    size[1] += size[0] / t
    efolds = np.minimum(size[1] / (size[0] + 1e-300) * t, 1e3)
    efolds = np.maximum(efolds, slow.exposure(stage, t))
    growth = margins.KRYLOV_ROUNDING_PER_EFOLD * efolds + margins.KRYLOV_ROUNDING_PER_RESET * reset * t
    rounding = EPS * reach * size * (margins.KRYLOV_ROUNDING + growth)
    initial = abs(stage.source[0] / stage.resolvent[0, 0])
    noise = 10 * rounding + 300 * EPS * reach * initial * np.array([np.ones_like(t), floor + 1 / t])[:, None]
    decay = np.exp(math.log(scale) / 2 - floor * t / 2)  # in two halves, lest it underflow too soon
    parts = results[1], margins.KRYLOV_GAP * (abs(results[1] - results[0]) + rounding), noise
    return Evolved(*(part * decay * decay for part in parts))

"""Time evolution in one channel by each route, behind one function that all observables call."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from perturb.linalg.arithmetic import Sparse
from perturb.linalg.eigensystem import EPS, WELL_CONDITIONED, Eigensystem
from perturb.linalg.krylov import reductions, settled
from perturb.linalg.panels import DysonPanels
from perturb.linalg.pencil import Pencil
from perturb.linalg.solve import SampledSolver
from perturb.observables.question import Question
from perturb.problem import Channel, Sector
from perturb.support import margins
from perturb.support.types import Array, RealArray

WINDOW = 16  # the ratio of times that one factorization serves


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
    sector: Sector,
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
            floor = 0 if reset else question.problem.rate_floor(sector, pe)
            conserves = bool(question.problem.conserved(sector, channel.modes))
            return _by_krylov(channel.pencil, pe, source, t, probe, floor, reset, conserves)
        form = channel.diagonal() if probe is None else channel.diagonal().transposed()
        initial = form.left @ source
        reader = form.right if probe is None else (probe @ form.right)[None]
        if order is not None:
            return _by_dyson(DysonPanels(form.rates, form.couplings, initial[:, None], order), pe, t, reader)
        matrix = form.matrix(pe)
        if reset:
            matrix = matrix + reset * (np.eye(channel.size) - np.outer(initial, reader[0]))
        found = _by_diagonalization(Eigensystem.of(matrix, channel.modes), initial, t, reader, reset)
        # A dense eigensolver loses digits to the fastest modes of a large truncation, and Arnoldi's does not.
        is_unsure = (found.doubt > question.tol / 2 * np.maximum(abs(found.value), 1)).any(axis=(0, 1))
        unsure = np.flatnonzero(is_unsure & (t > 0))
        for times in (unsure[window] for window in windows(t[unsure])):
            found.improve(times, _by_krylov(channel.pencil, pe, source, t[times], probe, 0, reset))
        return found


def _stationary(question: Question, sector: Sector, channel: Channel, source: Array, times: int) -> Evolved:
    """The state that does not change. Each conserved quantity stands in for the equation that says so."""
    pencil, kept = channel.pencil, np.zeros(channel.size)
    kept[question.problem.conserved(sector, channel.modes)] = 1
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


def _by_krylov(
    pencil: Pencil,
    pe: float,
    source: Array,
    t: RealArray,
    probe: Array | None,
    floor: float,
    reset: float,
    conserves: bool = False,
) -> Evolved:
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
    if not conserves:  # a slow rate has the absolute error of a typical one
        efolds = np.maximum(efolds, (margins.TYPICAL_RATE + abs(pe)) * t)
    growth = margins.KRYLOV_ROUNDING_PER_EFOLD * efolds + margins.KRYLOV_ROUNDING_PER_RESET * reset * t
    rounding = EPS * reach * size * (margins.KRYLOV_ROUNDING + growth)
    initial = abs(stage.source[0] / stage.resolvent[0, 0])
    noise = 10 * rounding + 300 * EPS * reach * initial * np.array([np.ones_like(t), floor + 1 / t])[:, None]
    decay = np.exp(math.log(scale) / 2 - floor * t / 2)  # in two halves, lest it underflow too soon
    parts = results[1], margins.KRYLOV_GAP * (abs(results[1] - results[0]) + rounding), noise
    return Evolved(*(part * decay * decay for part in parts))

"""Time evolution in one channel by each route, behind one function that all observables call."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perturb.convergence import tilts
from perturb.domains.disk.channel import Channel
from perturb.domains.disk.polynomial import PolynomialChannel, balanced
from perturb.domains.swimmer import Swimmer
from perturb.linalg.eigensystem import EPS, WELL_CONDITIONED, Eigensystem
from perturb.linalg.krylov import reductions, settled
from perturb.linalg.panels import DysonPanels
from perturb.linalg.pencil import Pencil

WINDOW = 16  # the ratio of times that one factorization serves


@dataclass(frozen=True, eq=False)
class Evolved:
    """``value[0]`` is the state, or what the probe reads of it, and ``value[1]`` minus its time derivative.

    ``doubt`` has the same shape and is a sample of the error, ``noise`` what rounding alone could explain.
    """

    value: NDArray[Any]
    doubt: NDArray[Any]
    noise: NDArray[Any]


def pencil_at(channel: Channel, pe: float, tilt: float) -> Pencil:
    """The channel's pencil, or the balanced one for a tilt."""
    return balanced(channel, pe, tilt) if tilt and isinstance(channel, PolynomialChannel) else channel.pencil


def windows(t: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Indices of positive times, in groups that span a factor of at most WINDOW, latest first."""
    order = np.argsort(t)
    ascending, end = t[order], len(t)
    while end:
        first = int(np.searchsorted(ascending, ascending[end - 1] / WINDOW))
        yield order[first:end]
        end = first


def tilts_for(model: Swimmer, pe: float, t: NDArray[Any]) -> list[float]:
    """The tilts to try, the likeliest first: once the swimmer could have crossed the disk, the largest."""
    ladder = tilts(model, pe)
    return ladder[::-1] if abs(pe) * t.min() > 2 else ladder


def evolve(
    channel: Channel,
    pe: float,
    source: NDArray[Any],
    t: NDArray[Any],
    *,
    probe: NDArray[Any] | None = None,
    order: int | None = None,
    tilt: float = 0,
    reset: float = 0,
) -> Evolved:
    """Evolve ``source``: forward to all coefficients or, given a probe, backward to what the probe reads.

    Values are shaped (2, functions or 1, len(t)). With ``order`` they are the Dyson sum. In the polynomial
    basis and to all orders, the times must lie in one window.
    """
    with np.errstate(all="ignore"):  # a reduction that is too small can overflow; its error then says so
        if order is None and isinstance(channel, PolynomialChannel):
            return _by_krylov(channel, pe, source, t, probe, tilt, reset)
        form = channel.diagonal()
        pe = pe if probe is None else -pe  # L1 is antisymmetric, so the transpose reverses Pe
        source = form.basis.T @ source
        reader = form.basis if probe is None else (form.basis.T @ probe)[None]
        if order is not None:
            return _by_dyson(DysonPanels(form.rates, form.couplings, source[:, None], order), pe, t, reader)
        matrix = form.matrix(pe)
        if reset:
            matrix = matrix + reset * (np.eye(channel.size) - np.outer(source, reader[0]))
        return _by_diagonalization(Eigensystem.of(matrix, channel.modes), source, t, reader)


def _by_diagonalization(system: Eigensystem, source: NDArray[Any], t: NDArray[Any], reader: Any) -> Evolved:
    states = np.array([system.evolve(vector, t) for vector in (source, system.matrix @ source)])
    value = np.array([reader @ state for state in states])
    loss = 30 + min(system.condition.max(), WELL_CONDITIONED) + abs(system.matrix).max() * t
    reach = np.sqrt((abs(reader) ** 2).sum(axis=1))[:, None]
    doubt = EPS * loss * reach * np.linalg.norm(states, axis=1, keepdims=True)
    return Evolved(value, doubt, doubt)


def _by_dyson(panels: DysonPanels, pe: float, t: NDArray[Any], reader: Any) -> Evolved:
    probes = reader if isinstance(reader, np.ndarray) else reader.toarray()
    terms = np.array([panels(t, probes, derivative=derivative)[:, :, 0] for derivative in (False, True)])
    terms *= np.array([1, -1])[:, None, None, None] * (pe ** np.arange(terms.shape[1]))[:, None, None]
    turns = abs(np.imag(panels.rates)).max() * t  # rounding grows with the phase
    doubt = 1e-13 * (1 + turns) * abs(terms).sum(axis=1)
    return Evolved(terms.sum(axis=1), doubt, 100 * doubt)


def _by_krylov(
    channel: PolynomialChannel,
    pe: float,
    source: NDArray[Any],
    t: NDArray[Any],
    probe: NDArray[Any] | None,
    tilt: float,
    reset: float,
) -> Evolved:
    pencil, model = pencil_at(channel, pe, tilt), channel.model
    matrix = pencil.at(pe) if probe is None else pencil.at(pe).T
    # Nothing decays more slowly than this, and the shift should lie a few 1/t below the slowest rate.
    floor = tilt * pe - tilt**2 * (1 + float(model.gamma)) - abs(tilt * float(model.omega))
    floor = 0 if reset else max(floor, 0)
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
    rounding = (
        EPS * reach * size * (200 + 20 * np.minimum(size[1] / (size[0] + 1e-300) * t, 1e3) + 10 * reset * t)
    )
    initial = abs(stage.source[0] / stage.resolvent[0, 0])
    noise = 10 * rounding + 300 * EPS * reach * initial * np.array([np.ones_like(t), floor + 1 / t])[:, None]
    decay = np.exp(math.log(scale) / 2 - floor * t / 2)  # in two halves, lest it underflow too soon
    parts = results[1], 2 * (abs(results[1] - results[0]) + rounding), noise
    return Evolved(*(part * decay * decay for part in parts))

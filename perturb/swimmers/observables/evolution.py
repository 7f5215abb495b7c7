"""The choice of a route through time for a question in one channel. All observables call `evolve`."""

from dataclasses import replace
from functools import partial

import numpy as np

from perturb.solvers.evolution.diagonalization import by_diagonalization
from perturb.solvers.evolution.dyson import by_dyson
from perturb.solvers.evolution.flow import Evolved, Flow, windows
from perturb.solvers.evolution.krylov import SlowRates, by_krylov
from perturb.solvers.evolution.stationary import stationary
from perturb.support import margins
from perturb.support.types import Array, RealArray
from perturb.swimmers.channel import Channel
from perturb.swimmers.escape import Escape
from perturb.swimmers.observables.question import Question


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
    flow = Flow(channel, question.pe, source, probe, question.reset)
    if np.isinf(t).all():
        return stationary(flow, sector.conserved(channel.modes), question.order, len(t))
    with np.errstate(all="ignore"):  # a reduction that is too small can overflow; its error then says so
        if question.is_exact:
            return by_krylov(flow, t, _slow_rates(question, sector, channel))
        if question.order is None:
            return _truncated(question, flow, t)
        witness = None
        if sector.has_doubtful_modes:
            passive = replace(question, pe=0, order=None)
            witness = partial(evolve, passive, sector, channel, source, probe=probe)
        return by_dyson(flow, t, question.order, witness)


def _slow_rates(question: Question, sector: Escape, channel: Channel) -> SlowRates:
    floor = 0 if question.reset else sector.rate_floor(question.pe)
    terms = question.problem.slow_rate_terms(question.pe)
    if sector.conserved(channel.modes):
        return SlowRates(floor, terms, conserves=True)
    return SlowRates(floor, max(terms, margins.TYPICAL_RATE + abs(question.pe)))


def _truncated(question: Question, flow: Flow, t: RealArray) -> Evolved:
    """With cutoffs, to all orders."""
    found = by_diagonalization(flow, t)
    # A dense eigensolver loses digits to the fastest modes of a large truncation, and Arnoldi's does not.
    allowed = question.tol / 2 * np.maximum(abs(found.value), 1)
    is_unsure = (found.doubt > allowed).any(axis=(0, 1))
    unsure = np.flatnonzero(is_unsure & (t > 0))
    for window in windows(t[unsure]):
        times = unsure[window]
        slow = SlowRates(0, question.problem.slow_rate_terms(question.pe))
        found.improve(times, by_krylov(flow, t[times], slow))
    return found

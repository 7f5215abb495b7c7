"""Evolution through a finite order in p: the Dyson sum in the passive modes."""

from collections.abc import Callable

import numpy as np

from perturb.linalg.arithmetic import Sparse
from perturb.linalg.eigensystem import EPS
from perturb.linalg.panels import DysonPanels
from perturb.linalg.pencil import Pencil
from perturb.solvers.block_basis import Diagonal
from perturb.solvers.evolution.flow import Evolved, Flow, windows
from perturb.support import margins
from perturb.support.types import Array, RealArray


def by_dyson(
    flow: Flow, t: RealArray, order: int, witness: Callable[[RealArray], Evolved] | None = None
) -> Evolved:
    """The sum of ``p**q y_q`` through the order. Its error is rounding, not the orders left out.

    If the passive modes are themselves in doubt, a ``witness`` gives order 0 without them, window by window.
    """
    forward = flow.blocks.diagonal()
    form, initial, reader = flow.in_modes(forward)
    panels = DysonPanels(form.rates, form.couplings, initial[:, None], order)
    probes = reader if isinstance(reader, np.ndarray) else reader.toarray()
    states = panels(t, probes)[:, :, 0]
    slopes = panels(t, probes, derivative=True)[:, :, 0]
    terms = np.array([states, -slopes]) * (flow.p ** np.arange(order + 1))[:, None, None]
    value = terms.sum(axis=1)

    phase = abs(np.imag(panels.rates)).max() * t  # rounding grows with it
    doubt = margins.DYSON_ROUNDING * EPS * (1 + phase) * abs(terms).sum(axis=1)
    # A rate that is off by d changes the state by d t of itself, and its derivative by d.
    drift = _rate_rounding(flow.basis.pencil, forward, flow.p, t) * abs(value[0])
    lost = _lost_in_eigenbasis(form, flow.source, reader, t)
    doubt = doubt + EPS * (lost + margins.DYSON_DRIFT * np.array([drift * t, drift]))
    if witness is not None:
        for times in windows(t):
            doubt[..., times] += _gap_of_order_zero(form, initial, reader, t[times], witness(t[times]))
    return Evolved(value, doubt, 100 * doubt)


def _lost_in_eigenbasis(form: Diagonal, source: Array, reader: Sparse, t: RealArray) -> RealArray:
    """The rounding of a sum over modes that cancel, as in a trap they do. It counts in units of epsilon."""
    decay = np.exp(-np.outer(np.maximum(form.rates.real, 0), t))
    sizes = (abs(form.left) @ abs(source))[:, None] * decay
    slopes = abs(form.rates)[:, None] * sizes
    return margins.DYSON_MODES * np.array([abs(reader) @ sizes, abs(reader) @ slopes])


def _gap_of_order_zero(
    form: Diagonal, initial: Array, reader: Sparse, t: RealArray, witness: Evolved
) -> RealArray:
    """The error of the passive modes themselves, as a method that does not use them shows it."""
    shares = initial[:, None] * np.exp(-np.outer(form.rates, t))
    by_modes = np.array([reader @ shares, reader @ (form.rates[:, None] * shares)])
    return margins.DYSON_WITNESS * np.fmax(abs(by_modes - witness.value) - witness.doubt, 0)


def _rate_rounding(pencil: Pencil, form: Diagonal, p: float, t: RealArray) -> RealArray:
    """At each time, the rounding of the rates that still matter, in units of epsilon.

    A rate is as uncertain as the terms that it is a sum of are large. Behind a weak wall they are as small
    as the rate. In a deep trap they are not.
    """
    left, right = abs(form.left), abs(form.right)
    terms = (left @ abs(pencil.a0) * right.T).sum(axis=1)  # the diagonal of |left| |a0| |right|
    terms += abs(p) * (left @ abs(pencil.a1)).sum(axis=1) * right.max(axis=0).toarray().ravel()
    above_slowest = form.rates.real - form.rates.real.min()
    alive = (terms[:, None] * np.exp(-np.outer(above_slowest, t))).max(axis=0)
    return np.where(t > 0, alive, 0)

"""Apple's Accelerate ignores a limit on its threads, so no answer may depend on that limit."""

from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from perturb import Annulus, Cutoffs, Disk, Slab, Start
from perturb.solvers.spectrum.rough import rate_order
from perturb.support import threads

START, CUTOFFS = Start(0.6, theta=1), Cutoffs(10, 9)
# Each is large enough for BLAS to split its work.
QUESTIONS = {
    "survival": lambda: Disk(1, 2).survival([0.01, 0.3], pe=20, start=START),
    "order": lambda: Slab(1, reactivity=(1e9, 1)).survival(0.3, pe=0.5, order=6),
    "density": lambda: Annulus(0.3, 1).density("radial", 0.1, pe=5, r=np.linspace(0.3, 1, 3000), start=START),
    "moments": lambda: Disk(1).moments(pe=np.linspace(0, 10, 12), start=START),
    "conjugate rates": lambda: Disk(1, 3).spectrum(pe=6, count=4),
    "conjugate rates at cutoffs": lambda: Disk(1, 3).spectrum(pe=6, count=4, cutoffs=CUTOFFS),
    "branches": lambda: Disk(2).eigenvalue_branches([1, 2], j=1, count=2, cutoffs=CUTOFFS),
}
SLOW = ("survival", "order", "branches")  # on a busy machine, where the threads wait for each other


@pytest.mark.parametrize("name", [pytest.param(x, marks=[pytest.mark.slow] * (x in SLOW)) for x in QUESTIONS])
def test_answers_on_two_threads_lie_within_the_error_bars(name, monkeypatch):
    limited = QUESTIONS[name]()
    monkeypatch.setattr(threads, "_controller", lambda: SimpleNamespace(limit=lambda **_: nullcontext()))
    with threadpool_limits(2, user_api="blas"):
        free = QUESTIONS[name]()
    assert np.all(abs(np.asarray(free) - np.asarray(limited)) <= free.error + limited.error)


@pytest.mark.parametrize("noise", [1e-9, -1e-9])
def test_rounding_does_not_order_conjugate_rates(noise):
    rates = np.array([7 + 3j, 9, 7 + noise - 3j, 2])
    assert rate_order(rates).tolist() == [3, 2, 0, 1]

"""What every benchmark shares."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from perturb import Cutoffs, Disk
from perturb.solvers.problem import WHOLE
from perturb.swimmers.channel import Channel
from perturb.swimmers.sector import Sector


@dataclass(frozen=True)
class Row:
    """One line of the table. ``met`` is None where there is no target."""

    task: str
    result: str
    target: str = ""
    met: bool | None = None


def best_time(work: Callable[[], object], repeat: int = 3) -> float:
    """The shortest wall time of a few runs, in seconds."""
    times = []
    for _ in range(repeat):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def channel(disk: Disk, j: int, cutoffs: Cutoffs, parity: int | None = None) -> Channel:
    """The matrices of the Bessel basis, for a baseline to work on."""
    return disk._problem(cutoffs).within(Sector(j, parity)).discretize(WHOLE)


def ratio(task: str, ours: float, theirs: float, target: float | None = None, note: str = "") -> Row:
    """How many times faster than the baseline."""
    result = (
        f"{theirs / ours:.{0 if theirs > 10 * ours else 1}f}x ({ours:.2g} s against {theirs:.2g} s{note})"
    )
    return Row(task, result) if target is None else Row(task, result, f"{target}x", theirs / ours >= target)


def race(ours: Callable[[], object], theirs: Callable[[], object], repeat: int) -> tuple[float, float]:
    """The best times of two routes that take turns, so that a busy moment cannot favour one."""
    first, second = zip(*((best_time(ours, 1), best_time(theirs, 1)) for _ in range(repeat)), strict=True)
    return min(first), min(second)

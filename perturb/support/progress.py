"""Progress bars for long work: on stderr, on a terminal only, and only after a second."""

import itertools
import sys
import threading
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


class _Bar(tqdm):
    """A bar with a lock for threads only. A killed worker would leak tqdm's, with a warning."""


_Bar.set_lock(threading.RLock())


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """The items, counted off as they are used."""
    if sys.stderr is None or getattr(sys.stderr, "closed", False):  # tqdm would write to it all the same
        return items
    return _Bar(items, desc=label, total=total, delay=1, leave=False, disable=None)


def ongoing(label: str) -> Iterable[int]:
    """Counts the steps of a loop whose length is not known, and that ends by itself."""
    return progress(itertools.count(), label)

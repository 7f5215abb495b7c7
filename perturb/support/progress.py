"""Progress bars for long work: on a terminal's stderr after a second, or in a notebook's `status_line`."""

import itertools
import os
import sys
import threading
import weakref
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from tqdm import tqdm

from perturb.support.status_line import in_notebook, status

Item = TypeVar("Item")

_DELAY = 1.0  # seconds before a bar appears, and between the ticks of its clock


class _Bar(tqdm):
    """A bar whose clock runs on during a long step, so that slow work does not look like a hang."""

    monitor_interval = 0  # tqdm's own thread would outlive the bar

    def __init__(self, items: Iterable[Any] | None, label: str, **options: Any) -> None:
        self._closed = threading.Event()
        super().__init__(
            items, label, delay=_DELAY, leave=False, disable=None, miniters=0, smoothing=0, **options
        )
        if not self.disable:
            threading.Thread(target=_tick, args=(weakref.ref(self), self._closed), daemon=True).start()

    def update(self, n: float | None = 1) -> None:
        with self.get_lock():
            super().update(n)

    def close(self) -> None:
        self._closed.set()
        with self.get_lock():
            super().close()


def _tick(reference: "weakref.ref[_Bar]", closed: threading.Event) -> None:
    """Redraw a bar until it closes. The reference is weak, since an abandoned bar closes when it is freed."""
    with suppress(OSError, ValueError):  # the terminal is gone
        while not closed.wait(_DELAY) and (bar := reference()) is not None:
            bar.update(0)
            del bar


def _new_lock() -> None:
    """A lock for threads only: a killed worker would leak tqdm's, and a forked one may find it held."""
    _Bar.set_lock(threading.RLock())


_new_lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_lock)


def _can_show() -> bool:
    return sys.stderr is not None and not getattr(sys.stderr, "closed", False)  # tqdm would write regardless


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """The items, counted off as they are used."""
    if in_notebook():
        return _counted(items, label, len(items) if isinstance(items, Sized) else total)
    return _Bar(items, label, total=total) if _can_show() else items


def _counted(items: Iterable[Item], label: str, total: int | None) -> Iterator[Item]:
    with status(label, total) as task:
        for item in items:
            yield item
            task.done += 1


def ongoing(label: str) -> Iterable[int]:
    """Counts the steps of a loop whose length is not known, and that ends by itself."""
    return progress(itertools.count(), label)


@contextmanager
def waiting(label: str) -> Iterator[None]:
    """Show the time taken by work that has no steps. It must let other threads run, as numpy's does."""
    if in_notebook():
        with status(label):
            yield
    elif _can_show():
        with _Bar(None, label, bar_format="{desc}: {elapsed}"):
            yield
    else:
        yield

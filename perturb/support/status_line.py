"""Progress in a notebook, whose stderr is no terminal: one line under the cell, which is kept up to date."""

from __future__ import annotations

import contextvars
import html
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

_DELAY = 2.0  # seconds of work before the line appears
_TICK = 0.5  # seconds between two updates; a briefer step is not named


@dataclass(eq=False)
class Task:
    """Work under way. The ``total`` of its steps may be unknown."""

    label: str
    total: int | None = None
    done: int = 0
    began: float = field(default_factory=time.monotonic)
    # The kernel reads from this context which cell an output belongs to.
    context: contextvars.Context = field(default_factory=contextvars.copy_context)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.began

    def __str__(self) -> str:
        if self.total and self.total > 1:
            return f"{self.label} {self.done / self.total:.0%} ({self.done:,} of {self.total:,})"
        return f"{self.label} ({self.done:,} steps)" if self.done else self.label


class _Line:
    """The tasks, the outermost first, and the display that the running cell has for them."""

    def __init__(self) -> None:
        self.is_forked = False
        self._tasks: list[Task] = []
        self._lock = threading.RLock()  # an abandoned loop may end its task at any moment
        self._is_ticking = False
        self._cell: int | None = None
        self._display: Any = None
        self._shown: Task | None = None

    def begin(self, task: Task) -> None:
        with self._lock:
            self._tasks.append(task)
            if not self._is_ticking:
                self._is_ticking = True
                threading.Thread(target=self._tick, daemon=True).start()

    def end(self, task: Task, outcome: str) -> None:
        with self._lock:
            # A loop that an error has left is kept alive by the traceback, but it ends with its call.
            if task in self._tasks:
                del self._tasks[self._tasks.index(task) :]
            if task is self._shown:
                self._show(f"{task.label}: {outcome} {task.seconds:.0f} s")
                self._shown = None

    def _tick(self) -> None:
        while True:
            time.sleep(_TICK)
            with self._lock:
                if not self._tasks:
                    self._is_ticking = False
                    return
                outermost = self._tasks[0]
                if outermost.seconds > _DELAY:
                    steps = " › ".join(str(task) for task in self._tasks if task.seconds > _TICK)
                    self._shown = outermost
                    outermost.context.run(self._show, f"{steps}, {outermost.seconds:.0f} s so far")

    def _show(self, text: str) -> None:
        from IPython.display import display

        bundle = {
            "text/plain": text,
            "text/html": f'<small class="perturb-status">{html.escape(text)}</small>',
        }
        cell = _shell().execution_count
        if cell == self._cell:
            self._display.update(bundle, raw=True)
        else:
            self._cell, self._display = cell, display(bundle, raw=True, display_id=True)


_line = _Line()


def _silence_in_child() -> None:
    """A forked worker shares the kernel's sockets, which are not its own to use."""
    _line.is_forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_silence_in_child)


def _shell() -> Any:
    ipython = sys.modules.get("IPython")  # a kernel has imported it
    return getattr(ipython, "get_ipython", lambda: None)()


def in_notebook() -> bool:
    """Whether a status line can be shown. TQDM_DISABLE turns it off, as it does the bars of a terminal."""
    return hasattr(_shell(), "kernel") and not _line.is_forked and not os.environ.get("TQDM_DISABLE")


@contextmanager
def status(label: str, total: int | None = None) -> Iterator[Task]:
    """Name some work in the status line while it lasts. Use it only `in_notebook`."""
    task, outcome = Task(label, total), "stopped after"
    _line.begin(task)
    try:
        yield task
        outcome = "done in"
    finally:
        _line.end(task, outcome)

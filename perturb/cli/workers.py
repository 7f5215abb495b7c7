"""The processes of --jobs."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context, parent_process
from typing import Any

from perturb.support.errors import InputError
from perturb.support.inputs import integer
from perturb.support.limits import MAX_JOBS

_MAX_ON_WINDOWS = 61  # it can wait for no more processes at once


class _Pool(ProcessPoolExecutor):
    """A pool whose work only `shutdown` can cancel.

    In Python 3.11, cancelling a future while the pool handles a dead worker leaves the others running.
    """

    def submit(self, task: Callable[..., Any], /, *args: object, **options: object) -> Future[Any]:
        def relay(done: Future[Any]) -> None:
            try:
                copy.set_result(done.result())
            except BaseException as error:
                copy.set_exception(error)

        copy: Future[Any] = Future()
        copy.set_running_or_notify_cancel()
        super().submit(task, *args, **options).add_done_callback(relay)
        return copy


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # at Ctrl-C a worker ends without a traceback of its own
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A killed parent cannot tell its workers to stop, but the system wakes whoever waits for it."""
    if parent := parent_process():
        parent.join()
        os._exit(1)


def worker_count(jobs: int | None, tasks: int, platform: str = sys.platform) -> int:
    """As many as were asked for, if there is work for them and the system allows it."""
    count = min(1 if jobs is None else integer(jobs, "jobs", 1, MAX_JOBS), tasks)
    return min(count, _MAX_ON_WINDOWS) if platform == "win32" else count


@contextmanager
def workers(jobs: int | None, tasks: int) -> Iterator[Executor | None]:
    """A pool of processes, or None if this one is enough."""
    if (count := worker_count(jobs, tasks)) == 1:
        yield None
        return
    try:
        pool = _Pool(count, get_context("spawn"), _start_worker)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
    except BrokenExecutor:
        raise InputError("jobs", "a worker was killed, perhaps for lack of memory; try fewer") from None
    except OSError as error:
        raise InputError("jobs", f"cannot run the workers: {error}") from None

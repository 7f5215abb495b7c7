"""A second Python process does the checking, because only a process can be stopped whatever it is doing.

It starts on first use and then waits for more work. It is a plain subprocess, so it never imports the user's
script. A job is a generator of ever better answers, and the last one that arrives in time counts.
"""

from __future__ import annotations

import _thread
import atexit
import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from perturb.support.limits import MAX_CHECK_SECONDS

Answer = TypeVar("Answer")

_workers: dict[int, subprocess.Popen[bytes]] = {}  # by owner, since a forked child needs its own
_deadline = float("inf")


def _start() -> subprocess.Popen[bytes]:
    path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path if isinstance(folder, str))
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"import perturb.checking.decision, {__name__} as w; w.serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
    )


@atexit.register
def _stop() -> None:
    if worker := _workers.pop(os.getpid(), None):
        with suppress(OSError), worker:
            worker.kill()


def last_answer(job: Callable[[], Iterator[Answer]], failed: Callable[[str], Answer]) -> Answer:
    """The last answer of the job within the time limit, or ``failed(why)``. Call it under `isolated`."""
    try:
        request = pickle.dumps(job)
    except (pickle.PicklingError, AttributeError, TypeError, RecursionError):
        return failed("The expressions are nested too deeply, or hold a function defined in your own code.")
    if os.getpid() not in _workers or _workers[os.getpid()].poll() is not None:
        _stop()
        _workers[os.getpid()] = _start()
    worker = _workers[os.getpid()]
    assert worker.stdin and worker.stdout
    answers, finished = [], False
    try:
        with suppress(EOFError, OSError, pickle.UnpicklingError):  # the worker has ended itself
            pickle.dump(request, worker.stdin)
            worker.stdin.flush()
            while (answer := pickle.load(worker.stdout)) is not None:
                answers.append(answer)
            finished = True
    finally:
        if not finished:  # also if the user interrupts
            _stop()
    if good := [answer for answer in answers if not isinstance(answer, str)]:
        return good[-1]
    return failed(answers[0] if answers else f"No answer came within {MAX_CHECK_SECONDS} seconds.")


def serve() -> None:
    """The worker's loop. It ends when the pipe to its owner closes."""
    requests, replies = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr
    signal.signal(signal.SIGINT, _interrupt)

    def send(answer: object) -> None:
        replies.write(pickle.dumps(answer))
        replies.flush()

    while True:
        try:
            request = pickle.load(requests)
        except EOFError:
            return
        # This watchdog is a C thread that needs no lock, so it also ends a long call into FLINT.
        faulthandler.dump_traceback_later(MAX_CHECK_SECONDS, exit=True)
        try:
            for answer in pickle.loads(request)():
                send(answer)
        except Exception as error:
            send(f"The checker cannot handle these expressions ({type(error).__name__}: {str(error)[:200]}).")
        faulthandler.cancel_dump_traceback_later()
        send(None)


class OutOfTime(BaseException):
    """Not an `Exception`, which sympy would catch."""


def _interrupt(*_: object) -> None:
    global _deadline
    if time.monotonic() >= _deadline:
        _deadline = float("inf")
        raise OutOfTime


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """In the worker: leave the block when its time is up, so that the next method gets a turn."""
    global _deadline
    timer = threading.Timer(max(seconds, 0) + 0.05, _thread.interrupt_main)
    try:
        with suppress(OutOfTime):
            _deadline = time.monotonic() + seconds
            timer.start()
            yield
    finally:
        _deadline = float("inf")
        timer.cancel()

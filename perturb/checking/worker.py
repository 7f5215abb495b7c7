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
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, NamedTuple, TypeVar

from perturb.support.limits import MAX_CHECK_SECONDS

Answer = TypeVar("Answer")

READY = b"\0perturb: the answers begin here\n"  # whatever Python printed at start-up comes before this


class Worker(NamedTuple):
    process: subprocess.Popen[bytes]
    messages: IO[bytes]  # its standard error, which says why it died


_workers: dict[int, Worker] = {}  # by owner, since a forked child needs its own
_deadline = float("inf")


def _start() -> Worker:
    path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path if isinstance(folder, str))
    messages = tempfile.TemporaryFile()  # noqa: SIM115, since it lives as long as the worker
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", f"import perturb.checking.compound, {__name__} as w; w.serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=messages,
        env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1", "PYTHONHASHSEED": "0"},
    )
    return Worker(process, messages)


@atexit.register
def _stop() -> None:
    if worker := _workers.pop(os.getpid(), None):
        with suppress(OSError), worker.messages, worker.process:
            worker.process.kill()


def _cause_of_death(worker: Worker) -> str:
    with suppress(subprocess.TimeoutExpired):
        worker.process.wait(2)
    worker.messages.seek(0)
    lines = worker.messages.read().decode(errors="replace").strip().splitlines()
    if any(line.startswith("Timeout (") for line in lines):
        return f"No answer came within {MAX_CHECK_SECONDS} seconds."
    code = worker.process.returncode
    how = f"by signal {-code} ({signal.strsignal(-code)})" if code and code < 0 else f"with exit code {code}"
    return f"The checking process ended {how}" + (f": {lines[-1][:300]}" if lines else ".")


def last_answer(job: Callable[[], Iterator[Answer]], failed: Callable[[str], Answer]) -> Answer:
    """The last answer of the job within the time limit, or ``failed(why)``. Call it under `isolated`."""
    try:
        request = pickle.dumps(job)
    except (pickle.PicklingError, AttributeError, TypeError, RecursionError):
        return failed("The expressions are nested too deeply, or hold a function defined in your own code.")
    if is_new := os.getpid() not in _workers or _workers[os.getpid()].process.poll() is not None:
        _stop()
        try:
            _workers[os.getpid()] = _start()
        except OSError as error:
            return failed(f"The checking process could not be started: {error}")
    worker = _workers[os.getpid()]
    requests, replies = worker.process.stdin, worker.process.stdout
    assert requests and replies
    answers, finished = [], False
    try:
        while is_new and (line := replies.readline()) and not line.endswith(READY):
            pass
        pickle.dump(request, requests)
        requests.flush()
        while (answer := pickle.load(replies)) is not None:
            answers.append(answer)
        finished = True
    except (EOFError, OSError, pickle.UnpicklingError):
        answers.append(_cause_of_death(worker))
    finally:
        if not finished:  # also if the user interrupts
            _stop()
    if good := [answer for answer in answers if not isinstance(answer, str)]:
        return good[-1]
    return failed(answers[0] if answers else "The checker gave no answer.")


def serve() -> None:
    """The worker's loop. It ends when the pipe to its owner closes."""
    # The answers get the pipe to themselves, so that no print, not even one from C, can garble them.
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    replies.write(READY)
    replies.flush()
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

"""Keep calls apart from each other and from the user's global settings.

The precision of flint and of mpmath belongs to the process, so threads take turns with it.
"""

import inspect
import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, cast

import flint
import mpmath
import numpy as np

from perturb.support.status_line import in_notebook, status

Function = TypeVar("Function", bound=Callable[..., Any])

_turn = threading.RLock()
_is_inside = ContextVar("is_inside", default=False)  # of a public call


def _release_in_child() -> None:
    """The thread that held the lock does not exist after a fork."""
    global _turn
    _turn = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_release_in_child)


@contextmanager
def working_bits(bits: int) -> Iterator[None]:
    """Set the precision of flint and mpmath, and restore the user's afterwards."""
    with _turn, flint.ctx.workprec(bits), mpmath.workprec(bits):
        yield


def working_digits(digits: int) -> AbstractContextManager[None]:
    """`working_bits` for so many decimal digits."""
    return working_bits(math.ceil(digits * math.log2(10)) + 4)


def isolated(function: Function) -> Function:
    """For a public function or method: run it in its turn, at the default precision and numpy's defaults."""

    @wraps(function)
    def call(*args: object, **options: object) -> object:
        with working_bits(53), np.errstate(divide="warn", over="warn", under="ignore", invalid="warn"):
            if _is_inside.get() or not in_notebook():
                return function(*args, **options)
            # Any call of the user's may take long, also one that counts no steps.
            token = _is_inside.set(True)
            try:
                with status(function.__name__.strip("_")):
                    return function(*args, **options)
            finally:
                _is_inside.reset(token)

    return cast(Function, call)


def outside() -> int:
    """The ``stacklevel`` at which a warning, given by the caller, points to the user's own line."""
    inside, frame = [], inspect.currentframe()
    while frame is not None:
        inside.append(frame.f_globals.get("__name__", "").startswith("perturb."))
        frame = frame.f_back
    # One past the outermost frame of ours, since contextlib's or functools' may lie between them.
    return len(inside) - inside[::-1].index(True)

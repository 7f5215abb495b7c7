"""Small matrices run several times slower on many BLAS threads than on one.

The limit is for speed alone. Apple's Accelerate ignores it, so no result may rely on it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (loads the second BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController


@cache
def _controller() -> Any:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Use one BLAS thread, then restore the user's setting. Works as a decorator too."""
    with _controller().limit(limits=1, user_api="blas"):
        yield

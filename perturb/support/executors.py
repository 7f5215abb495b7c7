"""Independent tasks, here or on any `concurrent.futures.Executor`."""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor
from typing import TypeVar

from perturb.support.errors import InputError
from perturb.support.isolation import isolated, outside
from perturb.support.progress import progress

Outcome = TypeVar("Outcome")


def run_each(tasks: Sequence[Callable[[], Outcome]], executor: Executor | None, label: str) -> list[Outcome]:
    """The outcomes in order. The caller must not be `isolated`: threads would wait for its turn."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError("executor", f"must be a concurrent.futures.Executor; got {executor!r}")
    futures = [executor.submit(_recorded, task) for task in tasks] if executor else []
    finished = (future.result() for future in futures) if executor else map(_recorded, tasks)
    outcomes = []
    try:
        for outcome, remarks in progress(finished, label, len(tasks)):
            outcomes.append(outcome)
            for remark in remarks:
                warnings.warn(remark, stacklevel=outside())
    except BrokenExecutor:  # it has failed its futures itself, and cancelling them would race with that
        raise
    except BaseException:
        for future in futures:
            future.cancel()
        raise
    return outcomes


@isolated
def _recorded(task: Callable[[], Outcome]) -> tuple[Outcome, list[Warning | str]]:
    """With the warnings that would otherwise stay in the worker."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return task(), [remark.message for remark in caught]

"""What every model has: a problem, at any cutoffs."""

import inspect
from abc import ABC, abstractmethod
from functools import wraps
from typing import cast

from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.isolation import Function, isolated
from perturb.swimmers.escape import Escape


class Model(ABC):
    """Something that a user poses. Its methods hand a `Problem` to the solvers."""

    @abstractmethod
    def _problem(self, cutoffs: Cutoffs | None) -> Escape:
        """The untruncated problem, or the truncated one."""

    def _reference(self, cutoffs: Cutoffs | None, truncation_error: bool) -> Escape | None:
        """The problem to measure a truncation against, if that is asked for."""
        if truncation_error and cutoffs is None:
            raise InputError("truncation_error", "needs cutoffs: without them nothing is truncated")
        return self._problem(None) if truncation_error else None


def method(function: Function) -> Function:
    """A public method: `isolated`, and with a wrong call blamed on the class that the user knows."""
    signature, run = inspect.signature(function), isolated(function)

    @wraps(function)
    def call(self: Model, *args: object, **options: object) -> object:
        try:
            signature.bind(self, *args, **options)
        except TypeError as error:
            # A misspelt keyword is the cause, even where it also leaves an argument missing.
            unknown = [name for name in options if name not in signature.parameters]
            cause = f"got an unexpected keyword argument {unknown[0]!r}" if unknown else error
            raise TypeError(f"{type(self).__name__}.{function.__name__}() {cause}") from None
        return run(self, *args, **options)

    return cast(Function, call)

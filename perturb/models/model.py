"""What the classes of methods share. Each needs only `Model._problem`, so a model may take any of them."""

import inspect
from functools import wraps
from typing import Protocol, cast

from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.isolation import Function, isolated
from perturb.swimmers.escape import Escape


class Model(Protocol):
    """Something that a user poses. Its methods hand a `Problem` to the solvers."""

    def _problem(self, cutoffs: Cutoffs | None) -> Escape:
        """The untruncated problem, or the truncated one."""


def reference_problem(model: Model, cutoffs: Cutoffs | None, truncation_error: bool) -> Escape | None:
    """The problem to measure a truncation against, if that is asked for."""
    if truncation_error and cutoffs is None:
        raise InputError("truncation_error", "needs cutoffs: without them nothing is truncated")
    return model._problem(None) if truncation_error else None


def method(function: Function) -> Function:
    """A public method: `isolated`, and with a wrong call blamed on the class that the user knows."""
    signature = inspect.signature(function)
    run = isolated(function)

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

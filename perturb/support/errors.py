"""What can go wrong, by kind."""

from collections.abc import Iterator
from contextlib import contextmanager

LARGE_REMAINDER = 1e-3  # a Dyson sum warns when it is off by more than this share of its value


class InputError(ValueError):
    """An argument is invalid or past a size limit.

    Parameters
    ----------
    parameter : str
        Name of the argument.
    cause : str
        What is wrong with it.

    Examples
    --------
    >>> perturb.Start(r=1.2)
    Traceback (most recent call last):
    perturb.InputError: r: must lie inside the disk, 0 <= r < 1; got 1.2
    """

    __module__ = "perturb"  # where users find it, and so what a traceback should say

    def __init__(self, parameter: str, cause: str) -> None:
        super().__init__(parameter, cause)
        self.parameter = parameter
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.parameter}: {self.cause}"


class AccuracyError(ArithmeticError):
    """The requested accuracy could not be reached. The message says what was.

    Examples
    --------
    >>> perturb.Disk(gamma=1).moments(pe=4, tol=1e-18)
    Traceback (most recent call last):
    perturb.AccuracyError: ...reached...
    """

    __module__ = "perturb"


class AccuracyWarning(UserWarning):
    """The requested approximation, such as a truncated sum, is far from what it approximates.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=perturb.AccuracyWarning):
    ...     curve = perturb.Disk(gamma=0.8).survival(0.5, pe=4, order=2)
    >>> bool(curve.survival[0] < 0)
    True
    """

    __module__ = "perturb"


class SizeWarning(UserWarning):
    """A formula is too long to read. It comes before the work, which still goes ahead.

    Parameters
    ----------
    lines : int
        An estimate of its length.
    advice : str
        A smaller view to ask for.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=perturb.SizeWarning):
    ...     perturb.collected_term(4, "survival", cutoffs=perturb.Cutoffs(3, 2))
    Traceback (most recent call last):
    perturb.SizeWarning: this formula would fill about ... lines; ...
    """

    __module__ = "perturb"

    def __init__(self, lines: int, advice: str) -> None:
        super().__init__(lines, advice)
        two_digits = round(lines, 2 - len(str(lines)))
        self.cause = f"would fill about {two_digits:,} lines; {advice}"

    def __str__(self) -> str:
        return f"this formula {self.cause}"


# doctest passes over a class that names another module.
__test__ = {kind.__name__: kind for kind in (InputError, AccuracyError, AccuracyWarning, SizeWarning)}


@contextmanager
def renamed(**names: str | tuple[str, str]) -> Iterator[None]:
    """Report an `InputError` under the name that the caller knows; a pair adds words before the cause."""
    try:
        yield
    except InputError as error:
        if error.parameter not in names:
            raise
        new = names[error.parameter]
        if isinstance(new, str):
            raise InputError(new, error.cause) from None
        raise InputError(new[0], f"{new[1]} {error.cause}") from None


@contextmanager
def at_parameters(**values: float) -> Iterator[None]:
    """Say at which point of a sweep an accuracy was not reached."""
    try:
        yield
    except AccuracyError as error:
        error.args = (f"at {', '.join(f'{name} = {x:.10g}' for name, x in values.items())}: {error}",)
        raise

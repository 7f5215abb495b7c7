"""Turn what users pass into validated numbers. Text is parsed, never evaluated."""

import math
import numbers
from decimal import Context, Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
import sympy

from perturb.support.errors import InputError
from perturb.support.limits import MAX_DIGITS, MAX_EXPONENT, MAX_VALUES
from perturb.support.tables import plain
from perturb.support.types import RealArray

_STRICT = Context(traps=[InvalidOperation])  # the user's context may turn bad text into NaN


def quoted(value: object) -> str:
    """What a user passed, for a message, whatever numpy's print options are."""
    return repr(plain(value))


def shortest(value: float | np.floating) -> str:
    """The shortest decimal that rounds to the float in its own type. `str` follows numpy's print options."""
    return float.__repr__(value) if isinstance(value, float) else np.format_float_scientific(value)


def exact(value: object, name: str) -> sympy.Rational:
    """The real number as a fraction. A float means the decimal it prints as, so 0.8 is 4/5."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool):
        raise InputError(name, f"must be a real number; got {quoted(value)}")
    if isinstance(value, numbers.Rational):
        fraction = Fraction(int(value.numerator), int(value.denominator))
    elif isinstance(value, mpmath.mpf | sympy.Float) and mpmath.isfinite(value):
        sign, mantissa, exponent, bits = value._mpf_
        if abs(exponent + bits) > 7 * MAX_EXPONENT:
            raise _out_of_range(name)
        fraction = (-1) ** sign * int(mantissa) * Fraction(2) ** exponent
    elif isinstance(value, float | np.floating):
        fraction = _parse(shortest(value), name)
    elif isinstance(value, str | Decimal):
        fraction = _parse(str(value), name)
    else:
        raise InputError(name, f"must be a finite real number; got {quoted(value)}")
    if abs(fraction) > 10**MAX_EXPONENT:
        raise _out_of_range(name)
    return sympy.Rational(fraction.numerator, fraction.denominator)


def is_infinity(value: object) -> bool:
    """Whether it is +inf, as a number or in words."""
    if isinstance(value, str):
        return value.strip().lower().removeprefix("+") in ("inf", "infinity")
    return np.ndim(value) == 0 and bool(value == math.inf)  # type: ignore[arg-type]


def _out_of_range(name: str) -> InputError:
    return InputError(name, f"is past the limits of 1e-{2 * MAX_EXPONENT} and 1e{MAX_EXPONENT} in magnitude")


def _parse(text: str, name: str) -> Fraction:
    top, slash, bottom = text.partition("/")
    try:
        parts = [Decimal(top, _STRICT), Decimal(bottom if slash else 1, _STRICT)]
    except InvalidOperation:
        raise InputError(name, f"must be a real number; got {quoted(text)}") from None
    if not all(part.is_finite() for part in parts) or not parts[1]:
        raise InputError(name, f"must be finite; got {text}")
    if any(abs(part.adjusted()) > 2 * MAX_EXPONENT for part in parts):
        raise _out_of_range(name)
    return Fraction(parts[0]) / Fraction(parts[1])


def require_range(value: float, name: str, low: float, high: float) -> None:
    """Refuse a value outside ``[low, high]``."""
    if value < low:
        raise InputError(name, f"must be at least {low:.10g}; got {value:.10g}")
    if value > high:
        raise InputError(name, f"is past the limit of {high:.10g}; got {value:.10g}")


def real(value: object, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite float in ``[low, high]``."""
    number = float(exact(value, name))
    require_range(number, name, low, high)
    return number


def integer(value: object, name: str, low: float = -math.inf, high: float = math.inf) -> int:
    """An integer in ``[low, high]``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(name, f"must be an integer; got {quoted(value)}")
    require_range(float(exact(value, name)), name, low, high)
    return int(value)


def flag(value: object, name: str) -> bool:
    """True or False, and nothing that merely counts as one."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(name, f"must be True or False; got {quoted(value)}")
    return bool(value)


def digit_count(value: object, name: str = "digits") -> int:
    """A number of significant decimal digits."""
    return integer(value, name, 1, MAX_DIGITS)


def array(
    values: Any,
    name: str,
    low: float = -math.inf,
    high: float = math.inf,
    flat: bool = True,
    infinite: bool = False,
) -> RealArray:
    """Numbers as a non-empty, finite array in ``[low, high]``, of one dimension unless ``flat`` is off.

    If ``infinite``, entries may also be +inf.
    """
    try:
        if np.iscomplexobj(values) or values is None:
            raise TypeError
        with np.errstate(all="ignore"):  # a long double may overflow, which is refused below
            result = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(name, "must be a real number or a list of real numbers") from None
    if flat and result.ndim != 1:
        raise InputError(name, f"must be a number or a flat list; got shape {result.shape}")
    if result.size == 0:
        raise InputError(name, "is empty")
    if result.size > MAX_VALUES:
        raise InputError(name, f"has {result.size} values, past the limit of {MAX_VALUES}")
    checked = result[result != np.inf] if infinite else result
    if not np.isfinite(checked).all():
        raise InputError(name, f"must be finite; got {float(checked[~np.isfinite(checked)][0])}")
    require_range(checked.min(initial=high), name, low, math.inf)
    require_range(checked.max(initial=low), name, -math.inf, high)
    return result


def listed(values: Any, name: str) -> list[Any]:
    """One value or several, as a list."""
    items = list(values) if np.iterable(values) and not isinstance(values, str) else [values]
    if not items:
        raise InputError(name, "is empty")
    return items


def broadcast_points(
    given: dict[str, Any], extent: tuple[str, float, float] = ("r", 0, 1)
) -> dict[str, RealArray]:
    """Validated coordinates of one common shape; ``extent`` names the one that is no angle, and its range."""
    arrays, shape = {}, ()
    for name, values in given.items():
        low, high = extent[1:] if name == extent[0] else (-1e6, 1e6)
        arrays[name] = array(values, name, low, high, flat=False)
        try:
            shape = np.broadcast_shapes(shape, arrays[name].shape)  # type: ignore[assignment]
        except ValueError:
            raise InputError(
                name, f"has shape {arrays[name].shape}, which does not pair up with {shape}"
            ) from None
        if math.prod(shape) > MAX_VALUES:
            raise InputError(name, f"gives more points than the limit of {MAX_VALUES}")
    return {name: np.broadcast_to(values, shape).copy() for name, values in arrays.items()}


def require(value: object, kind: type, name: str, optional: bool = False) -> None:
    """Refuse an argument that is not a `Start` or `Cutoffs`, as ``kind`` says."""
    if not (isinstance(value, kind) or (optional and value is None)):
        raise InputError(name, f"must be a perturb.{kind.__name__}; got {quoted(value)}")

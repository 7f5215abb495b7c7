"""Options that several commands share: ``add_x`` declares them, ``x`` reads them.

Numbers stay text until the library validates them, so decimals are exact.
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace, _ActionsContainer
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from perturb.support.errors import InputError, renamed
from perturb.support.limits import MAX_DEGREE, MAX_RANGE
from perturb.swimmers.parameters import CONFINING, PARAMETERS, TURNING

if TYPE_CHECKING:
    import sympy

    from perturb.models.confined import Confined
    from perturb.models.matrices import MatrixModel
    from perturb.models.variation import Case
    from perturb.support.cutoffs import Cutoffs
    from perturb.support.start import Start
    from perturb.support.types import Real
    from perturb.swimmers.confinement import Confinement


_BESIDE_GAMMA = [name for name in TURNING if name != "gamma"]
DISK = ("gamma", "resonance", *_BESIDE_GAMMA, "n_max", "l_max", "j_max")
WALLS = ("domain", *reversed(CONFINING))
_METAVARS = {"inner": "A", "reactivity": "K"}
START = ("r0", "x0", "phi0", "theta0", "uniform")
_ANGLES = ("phi0", "theta0", "phi", "theta", "psi")
_ANGLE_FORMS = "radians, or as in pi/2, -3*pi/4 or 30deg"


def _option_default(name: str) -> str | None:
    """A parameter's default as text. One that takes a list, a value for each wall, has none to show."""
    parameter = PARAMETERS[name]
    return None if parameter.default is None or parameter.per_wall else str(parameter.default)


def _add_parameter(parser: _ActionsContainer, name: str) -> None:
    parameter = PARAMETERS[name]
    default = _option_default(name)
    parser.add_argument(
        f"--{name}",
        nargs="+" if parameter.per_wall else None,
        default=default,
        metavar=_METAVARS.get(name),
        help=parameter.help if default is None else f"{parameter.help} (default {default})",
    )


def add_disk(parser: _ActionsContainer, several: str | None = None) -> None:
    """--gamma or --resonance, and the other ways to turn. ``several`` says what more than one gamma does."""
    if several:
        add_values(parser, "--gamma", f"{PARAMETERS['gamma'].help}; several {several}", required=False)
    else:
        _add_parameter(parser, "gamma")
    add_resonance(parser)
    for name in _BESIDE_GAMMA:
        _add_parameter(parser, name)


def add_walls(parser: ArgumentParser) -> None:
    """--domain, and what holds the swimmer in it."""
    group = parser.add_argument_group("the domain (default: the disk r < 1, with an absorbing wall)")
    group.add_argument("--domain", choices=["disk", "slab", "annulus"], help="the slab is -1 < x < 1")
    for name in reversed(CONFINING):
        _add_parameter(group, name)


def fix_walls(parser: ArgumentParser) -> None:
    """In place of `add_walls`, for a command that knows only the absorbing disk."""
    parser.set_defaults(domain=None, **{name: _option_default(name) for name in reversed(CONFINING)})


def walls(args: Namespace) -> tuple[str, dict[str, Any]]:
    """The name of the model of `add_walls`, and its keyword arguments but for gamma."""
    if args.domain == "annulus":
        required(args, "inner")
    else:
        refuse(args, "needs --domain annulus", "inner")
    chosen = {name: getattr(args, name) for name in (*_BESIDE_GAMMA, *CONFINING)}
    keywords = {name: value for name, value in chosen.items() if value is not None}
    return (args.domain or "disk").capitalize(), keywords


def add_resonance(parser: _ActionsContainer) -> None:
    """--resonance, which stands in for --gamma."""
    parser.add_argument(
        "--resonance",
        nargs=5,
        type=int,
        metavar=("J", "N1", "L1", "N2", "L2"),
        help="in place of --gamma: the exact gamma at which these two modes of channel J have equal rates",
    )


def gamma(args: Namespace, tumble: Real | sympy.Symbol) -> Real | None:
    """The value of --gamma or --resonance, or None."""
    from perturb import resonance

    if args.resonance is None:
        return args.gamma
    if args.gamma is not None:
        raise InputError("resonance", "replaces --gamma; give one of them")
    return resonance(args.resonance[0], args.resonance[1:3], args.resonance[3:], tumble=tumble)


def model(args: Namespace) -> Confined:
    """The `Disk`, `Slab` or `Annulus` of `add_disk` and `add_walls`."""
    import perturb
    from perturb.swimmers.confinement import PAPER

    value = gamma(args, args.tumble)
    kind, keywords = walls(args)
    if value is None:
        raise InputError("gamma", "is required")
    result: Confined = getattr(perturb, kind)(gamma=value, **keywords)
    if result._confinement != PAPER:
        unlike = result._confinement.unlike_paper
        refuse(args, f"names modes of the absorbing disk, and does not apply {unlike}", "resonance")
        cutoffs = (name for name in ("n_max", "l_max", "j_max") if name in args)
        refuse(args, f"counts the Bessel modes of the absorbing disk, and does not apply {unlike}", *cutoffs)
    return result


def gamma_cases(args: Namespace, gammas: list[sympy.Rational] | None) -> list[Case]:
    """The `model` at each of several gamma or, given None, at the one of the options."""
    from perturb.models.variation import cases

    first = model(args if gammas is None else at_gamma(args, gammas[0]))
    return cases(first, gamma=gammas or [first.gamma])


def at_gamma(args: Namespace, value: sympy.Expr) -> Namespace:
    """A copy of the options, with one value of --gamma."""
    return Namespace(**vars(args) | {"gamma": value})


def channels(args: Namespace, in_slab: int | list[int]) -> Any:
    """--j, which is required but in a slab, where it has one value only."""
    return (args.j or in_slab) if args.domain == "slab" else required(args, "j")


def add_pencil(parser: _ActionsContainer) -> None:
    """--pencil and --mass."""
    parser.add_argument(
        "--pencil",
        nargs="+",
        metavar="FILE",
        help="matrices of A0 + p A1 + p² A2 + ..., in place of the disk; FILE:NAME picks a variable",
    )
    parser.add_argument("--mass", metavar="FILE", help="with --pencil: M in H(p) x = eigenvalue M x")


@contextmanager
def pencil(args: Namespace) -> Iterator[MatrixModel]:
    """The model of --pencil and --mass. Within the block, an error in a matrix is one of its option."""
    from perturb.models.matrices import MatrixModel

    if not 2 <= len(args.pencil) <= MAX_DEGREE + 1:
        raise InputError("pencil", f"takes 2 to {MAX_DEGREE + 1} files; got {len(args.pencil)}")
    with renamed(matrix="pencil", **{f"a{k}": ("pencil", f"A{k}:") for k in range(len(args.pencil))}):
        yield MatrixModel(args.pencil, mass=args.mass)


def _number(text: str, name: str) -> sympy.Rational:
    """The value of an option as a fraction. For a multiple of pi it has far more digits than a float."""
    from perturb.support.angles import angle
    from perturb.support.inputs import exact

    if name not in _ANGLES:
        return exact(text, name)
    value = angle(text, name)
    return value if value.is_Rational else exact(value.evalf(40), name)


def given(args: Namespace, *names: str) -> list[str]:
    """Those of these options that differ from their defaults; 0.0 does not differ from 0."""

    def differs(name: str) -> bool:
        value, default = getattr(args, name), args.default_of(name)
        if isinstance(default, str):
            return bool(_number(value, name) != _number(default, name))
        return bool(value != default)

    return list(filter(differs, names))


def refuse(args: Namespace, cause: str, *names: str) -> None:
    """Refuse the first of these options that is given, so that none is silently ignored."""
    for name in given(args, *names):
        raise InputError(name, cause)


def required(args: Namespace, name: str) -> Any:
    """An option that this use of the command needs."""
    if getattr(args, name) is None:
        raise InputError(name, "is required")
    return getattr(args, name)


def add_cutoffs(parser: ArgumentParser, j_max: bool = False) -> None:
    """--n-max and --l-max, and --j-max for sums over channels."""
    group = parser.add_argument_group("truncated Bessel basis (without it, the answer is untruncated)")
    group.add_argument("--n-max", type=int, help="radial modes per l")
    group.add_argument("--l-max", type=int, help="largest |l|")
    if j_max:
        group.add_argument("--j-max", type=int, help="largest |j| (default: --l-max)")
    else:  # harmless where a single channel is used, so accepted
        group.add_argument("--j-max", type=int, help="has no effect here: one channel is used")


def cutoffs(args: Namespace) -> Cutoffs | None:
    """The `Cutoffs` of `add_cutoffs`, or None."""
    from perturb import Cutoffs

    if args.n_max is None and args.l_max is None and args.j_max is None:
        return None
    for name in ("n_max", "l_max"):
        if getattr(args, name) is None:
            raise InputError(name, "is missing: a truncation needs both cutoffs")
    return Cutoffs(args.n_max, args.l_max, args.j_max)


def add_start(parser: ArgumentParser) -> None:
    """--r0 or --x0, --phi0, --theta0 and --uniform."""
    group = parser.add_argument_group(f"start (angles in {_ANGLE_FORMS})")
    place = group.add_mutually_exclusive_group()
    place.add_argument("--r0", default="0", help="distance from the centre (default 0)")
    place.add_argument("--x0", help="in a slab, the position (default 0)")
    place.add_argument("--uniform", action="store_true", help="spread the start evenly over the domain")
    group.add_argument("--phi0", default="0", help="polar angle (default 0)")
    group.add_argument("--theta0", help="heading (default: averaged)")


def start(args: Namespace, confinement: Confinement | None = None, radius: sympy.Rational | int = 1) -> Start:
    """The `Start` of `add_start`, with --r0 in units in which the wall is at ``radius``."""
    from perturb import Start
    from perturb.support.inputs import exact
    from perturb.swimmers.confinement import PAPER

    r = 0 if args.r0 is None else args.r0
    phi = 0 if args.phi0 is None else args.phi0
    with renamed(r="r0", x="x0", phi="phi0", theta="theta0"):
        x = None if args.x0 is None else exact(args.x0, "x") / radius
        found = Start(None if args.uniform else exact(r, "r") / radius, phi, args.theta0, x=x)
        (confinement or PAPER).place(found)
    return found


def add_values(parser: _ActionsContainer, flag: str, what: str, required: bool = True) -> None:
    """An option that takes numbers and ranges."""
    if flag.removeprefix("--") in _ANGLES:
        what += f", in {_ANGLE_FORMS}"
    text = f"{what}; FROM:TO:COUNT is a range, FROM:TO:COUNT:log a geometric one"
    parser.add_argument(flag, nargs="+", required=required, help=text)


def values(texts: list[str], name: str) -> list[sympy.Rational]:
    """The numbers of `add_values`: exact rationals, ranges expanded."""
    result = []
    for text in texts:
        result += _range(text, name) if ":" in text else [_number(text, name)]
    return result


def _range(text: str, name: str) -> list[sympy.Rational]:
    import numpy as np

    from perturb.support.inputs import exact, integer

    parts = text.split(":")
    is_geometric = parts[3:] == ["log"]
    if not (len(parts) == 3 or is_geometric) or not parts[2].isdecimal():
        raise InputError(name, f"a range is FROM:TO:COUNT or FROM:TO:COUNT:log; got {text!r}")
    first, last = _number(parts[0], name), _number(parts[1], name)
    count = integer(int(parts[2][:30]), name, 2, MAX_RANGE)  # `int` refuses thousands of digits
    if not is_geometric:
        step = (last - first) / (count - 1)
        return [first + step * k for k in range(count)]
    if not float(min(first, last)) > 0:
        raise InputError(name, f"a geometric range needs positive ends that float64 can hold; got {text!r}")
    return [exact(x, name) for x in np.geomspace(float(first), float(last), count)]


def is_several(texts: list[str] | None) -> bool:
    """Whether an option of `add_values` was given a list or a range."""
    return texts is not None and (len(texts) > 1 or ":" in texts[0])


def add_digits(parser: ArgumentParser) -> None:
    """--digits."""
    parser.add_argument("--digits", type=int, help="significant digits, all right; JSON then holds strings")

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

if TYPE_CHECKING:
    import sympy

    from perturb.models.confined import Confined
    from perturb.models.matrices import MatrixModel
    from perturb.support.cutoffs import Cutoffs
    from perturb.support.start import Start
    from perturb.support.types import Real
    from perturb.swimmers.confinement import Confinement


DISK = ("gamma", "resonance", "omega", "tumble", "n_max", "l_max", "j_max")
WALLS = ("domain", "inner", "reactivity", "trap")
START = ("r0", "x0", "phi0", "theta0", "uniform")
_ANGLES = ("phi0", "theta0", "phi", "theta", "psi")
_ANGLE_FORMS = "radians, or as in pi/2, -3*pi/4 or 30deg"


def add_disk(parser: _ActionsContainer, several: str | None = None) -> None:
    """--gamma or --resonance, --omega and --tumble. ``several`` says what more than one gamma does."""
    text = "rotational diffusivity D_rot R²/D; exact, as a decimal or a fraction"
    if several:
        add_values(parser, "--gamma", f"{text}; several {several}", required=False)
    else:
        parser.add_argument("--gamma", help=text)
    add_resonance(parser)
    parser.add_argument("--omega", default="0", help="chirality: angular velocity of the heading (default 0)")
    parser.add_argument("--tumble", default="0", help="rate at which the heading is drawn anew (default 0)")


def add_walls(parser: ArgumentParser) -> None:
    """--domain, --inner, --reactivity and --trap."""
    group = parser.add_argument_group("the domain (default: the disk r < 1, with an absorbing wall)")
    group.add_argument("--domain", choices=["disk", "slab", "annulus"], help="the slab is -1 < x < 1")
    group.add_argument("--inner", metavar="A", help="inner radius of the annulus")
    text = "flux over density at the walls, or at each (left or inner first): inf absorbs, 0 is a hard wall"
    group.add_argument("--reactivity", nargs="+", metavar="K", help=text)
    group.add_argument("--trap", default="0", help="the drift is -TRAP times the position (default 0)")


def walls(args: Namespace) -> tuple[str, dict[str, Any]]:
    """The name of the model of `add_walls`, and its keyword arguments."""
    keywords = {"omega": args.omega, "tumble": args.tumble, "trap": args.trap}
    keywords["reactivity"] = args.reactivity or "inf"
    if args.domain == "annulus":
        keywords["inner"] = required(args, "inner")
    else:
        refuse(args, "needs --domain annulus", "inner")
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

    value, (name, keywords) = gamma(args, args.tumble), walls(args)
    result: Confined = getattr(perturb, name)(
        gamma=required(args, "gamma") if value is None else value, **keywords
    )
    if result._confinement != PAPER:
        unlike = result._confinement.unlike_paper
        refuse(args, f"names modes of the absorbing disk, and does not apply {unlike}", "resonance")
        cutoffs = (name for name in ("n_max", "l_max", "j_max") if name in args)
        refuse(args, f"counts the Bessel modes of the absorbing disk, and does not apply {unlike}", *cutoffs)
    return result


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

    r, phi = (0 if x is None else x for x in (args.r0, args.phi0))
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
    import numpy as np

    from perturb.support.inputs import exact, integer

    result = []
    for text in texts:
        if ":" not in text:
            result.append(_number(text, name))
            continue
        parts = text.split(":")
        if len(parts) < 3 or parts[3:] not in ([], ["log"]) or not parts[2].isdecimal():
            raise InputError(name, f"a range is FROM:TO:COUNT or FROM:TO:COUNT:log; got {text!r}")
        first, last = _number(parts[0], name), _number(parts[1], name)
        count = integer(int(parts[2][:30]), name, 2, MAX_RANGE)
        if not parts[3:]:
            step = (last - first) / (count - 1)
            result += [first + step * k for k in range(count)]
        elif float(min(first, last)) > 0:
            result += [exact(x, name) for x in np.geomspace(float(first), float(last), count)]
        else:
            raise InputError(
                name, f"a geometric range needs positive ends that float64 can hold; got {text!r}"
            )
    return result


def add_digits(parser: ArgumentParser) -> None:
    """--digits."""
    parser.add_argument("--digits", type=int, help="significant digits, all right; JSON then holds strings")

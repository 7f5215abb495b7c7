"""The options of the commands that ask about one swimmer: Pe and gamma, or laboratory units."""

from __future__ import annotations

from argparse import SUPPRESS, ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from perturb.cli import options

if TYPE_CHECKING:
    import sympy

    from perturb.models.lab import LabDisk
    from perturb.support.start import Start

DEFAULT_TOL = "1e-9"
_LAB = {
    "R": "radius of the disk",
    "D": "translational diffusivity",
    "D_rot": "rotational diffusivity",
    "v": "swimming speed",
}


def add_swimmer(parser: ArgumentParser, ranges: bool = False) -> None:
    """--pe and the disk, or --R, --D, --D-rot and --v."""
    if ranges:
        options.add_values(
            parser, "--pe", "Péclet number v R/D; several follow each rate along Pe", required=False
        )
    else:
        parser.add_argument("--pe", help="Péclet number v R/D")
    options.add_disk(parser)
    group = parser.add_argument_group(
        "in place of --pe and --gamma (all lengths, times and rates then have units)"
    )
    for name, meaning in _LAB.items():
        group.add_argument(f"--{name.replace('_', '-')}", help=meaning)


def add_reset(parser: ArgumentParser, supported: bool = True) -> None:
    """--reset. Where it is not supported it still parses, so that it can be refused by name."""
    text = "rate of resetting to the start (default 0)"
    parser.add_argument("--reset", default="0", help=text if supported else SUPPRESS)


def add_accuracy(parser: ArgumentParser, kind: str, j_max: bool = False) -> None:
    """--tol, the cutoffs and --truncation-error."""
    parser.add_argument("--tol", default=DEFAULT_TOL, help=f"{kind} error allowed (default {DEFAULT_TOL})")
    options.add_cutoffs(parser, j_max)
    text = "with cutoffs, also report the distance from the untruncated answer"
    parser.add_argument("--truncation-error", action="store_true", help=text)


def accuracy(args: Namespace) -> dict[str, object]:
    """The keyword arguments of `add_accuracy`."""
    return {"tol": args.tol, "cutoffs": options.cutoffs(args), "truncation_error": args.truncation_error}


def add_order(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--order", type=int, help="sum the Dyson series through Pe^ORDER (default: all orders)"
    )


def lab(args: Namespace) -> LabDisk | None:
    """The `LabDisk`, or None if no laboratory units are given."""
    from perturb import LabDisk

    if all(getattr(args, name) is None for name in _LAB):
        return None
    options.refuse(
        args, "cannot be mixed with laboratory units (--R, --D, --D-rot, --v)", "pe", "gamma", "resonance"
    )
    return LabDisk(
        **{name: options.required(args, name) for name in _LAB}, omega=args.omega, tumble=args.tumble
    )


def radius(args: Namespace) -> sympy.Rational | int:
    """Where the wall is, in the units given."""
    return 1 if (system := lab(args)) is None else system.R


def start(args: Namespace) -> Start:
    """The `Start`, with --r0 a length in laboratory units."""
    return options.start(args, radius(args))


def ask(args: Namespace, method: str, *positional: object, **keywords: object) -> Any:
    """Call a method that `Disk` and `LabDisk` share."""
    if (system := lab(args)) is not None:
        return getattr(system, method)(*positional, **keywords)
    pe = options.required(args, "pe")
    return getattr(options.disk(args), method)(
        *positional, pe=pe[0] if isinstance(pe, list) else pe, **keywords
    )

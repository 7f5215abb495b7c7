"""The options of the commands that ask about one swimmer: Pe and gamma, or laboratory units."""

from __future__ import annotations

from argparse import SUPPRESS, ArgumentParser, Namespace, _ActionsContainer
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from perturb.cli import options

if TYPE_CHECKING:
    import sympy

    from perturb.models.confined import Confined
    from perturb.models.units import Lab
    from perturb.support.start import Start

DEFAULT_TOL = "1e-9"
_LAB = {
    "R": "radius of the outer wall, or half the width of a slab",
    "D": "translational diffusivity",
    "D_rot": "rotational diffusivity",
    "v": "swimming speed",
}


def add_swimmer(parser: ArgumentParser, ranges: bool = False) -> None:
    """--pe and the disk, or --R, --D, --D-rot and --v."""
    several = "follow each rate along Pe" if ranges else "make a grid"
    options.add_values(parser, "--pe", f"Péclet number v R/D; several {several}", required=False)
    options.add_disk(parser, several="make a grid")
    parser.add_argument("--jobs", type=int, help="processes for the values of --gamma (default 1)")
    options.add_walls(parser)
    group = parser.add_argument_group(
        "in place of --pe and --gamma (all lengths, times and rates then have units)"
    )
    for name, meaning in _LAB.items():
        group.add_argument(f"--{name.replace('_', '-')}", help=meaning)


def add_reset(parser: ArgumentParser, supported: bool = True) -> None:
    """--reset. Where it is not supported it still parses, so that it can be refused by name."""
    text = "rate of resetting to the start (default 0)"
    parser.add_argument("--reset", default="0", help=text if supported else SUPPRESS)


def add_wall(parser: _ActionsContainer) -> None:
    text = "count only the particles that leave by this wall: 0 or left or inner, 1 or right or outer"
    parser.add_argument("--wall", help=text)


def wall(args: Namespace) -> int | str | None:
    """An index or a name."""
    return int(args.wall) if args.wall in ("0", "1") else args.wall


def add_tol(parser: ArgumentParser, kind: str) -> None:
    parser.add_argument("--tol", default=DEFAULT_TOL, help=f"{kind} error allowed (default {DEFAULT_TOL})")


def add_accuracy(parser: ArgumentParser, kind: str, j_max: bool = False) -> None:
    """--tol, the cutoffs and --truncation-error."""
    add_tol(parser, kind)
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


def lab(args: Namespace) -> Lab | None:
    """The model in laboratory units, or None if none are given."""
    import perturb

    if all(getattr(args, name) is None for name in _LAB):
        return None
    options.refuse(
        args, "cannot be mixed with laboratory units (--R, --D, --D-rot, --v)", "pe", "gamma", "resonance"
    )
    model, keywords = options.walls(args)
    units = {name: options.required(args, name) for name in _LAB}
    return cast("Lab", getattr(perturb, f"Lab{model}")(**units, **keywords))


def model(args: Namespace) -> Confined:
    """The dimensionless model."""
    return options.model(args) if (system := lab(args)) is None else system.model


def radius(args: Namespace) -> sympy.Rational | int:
    """Where the wall is, in the units given."""
    return 1 if (system := lab(args)) is None else system.R


def start(args: Namespace) -> Start:
    """The `Start`, with --r0 a length in laboratory units."""
    return options.start(args, model(args)._confinement, radius(args))


def map_panels(
    args: Namespace, result: object, times: Iterable[int]
) -> list[tuple[str, object, dict[str, object]]]:
    """For `drawing`: a density's maps at the times of these indices, on one scale, with the start marked."""
    shared = {"radius": float(radius(args)), "shared_scale": True, "start": start(args)}
    return [("spatial_density", result, shared | {"time": k}) for k in times]


def ask(args: Namespace, method: str, *positional: object, **keywords: object) -> Any:
    """Call a method that the models share, in either kind of units."""
    from perturb.models.grid import OBSERVABLES

    if (system := lab(args)) is not None:
        return getattr(system, method)(*positional, **keywords)
    pe = options.required(args, "pe")
    call = partial(getattr(options.model(args), method), *positional, **keywords)
    if args.row is not None and method in OBSERVABLES:  # a point of a grid
        return args.row.answer(method, call)
    return call(pe=pe[0] if isinstance(pe, list) else pe)

"""perturb density: the radial, spatial or full probability density."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from perturb.cli import options, swimmer
from perturb.cli.report import Report, drawing, fields_of

if TYPE_CHECKING:
    from perturb.observables.density import Density
    from perturb.support.types import Reals

_GRID = 41  # radii of the default grid


def add_arguments(parser: ArgumentParser) -> None:
    text = "radial integrates over r to the survival; spatial is per area; full is also per radian of heading"
    parser.add_argument("kind", choices=["radial", "spatial", "full"], help=text)
    swimmer.add_swimmer(parser)
    options.add_values(parser, "--t", "times")
    group = parser.add_argument_group(
        "points (the lists pair up; without --r and --phi, a grid over the disk)"
    )
    for flag, what in (("--r", "radii"), ("--phi", "polar angles"), ("--theta", "headings")):
        options.add_values(group, flag, what, required=False)
    options.add_start(parser)
    swimmer.add_reset(parser, supported=False)
    swimmer.add_order(parser)
    swimmer.add_accuracy(parser, "absolute", j_max=True)


def _points(args: Namespace) -> dict[str, Reals | None]:
    import numpy as np

    given = {name: getattr(args, name) for name in ("r", "phi", "theta")}
    points: dict[str, Reals | None] = {
        name: texts and options.values(texts, name) for name, texts in given.items()
    }
    if args.r is None and args.phi is None:
        points["r"] = radii = np.linspace(0, float(swimmer.radius(args)), _GRID)
        if args.kind != "radial":
            r, phi = np.meshgrid(radii, np.linspace(0, 2 * np.pi, 72, endpoint=False), indexing="ij")
            points |= {"r": r.ravel(), "phi": phi.ravel()}
    return points


def run(args: Namespace) -> Report:
    options.refuse(args, "is not supported for densities", "reset")
    t, choices = options.values(args.t, "t"), _points(args) | swimmer.accuracy(args)
    found: Density = swimmer.ask(
        args, "density", args.kind, t, start=swimmer.start(args), order=args.order, **choices
    )
    if args.kind == "radial":
        return Report(fields_of(found), found.table(), plot=drawing(("radial_density", found)))
    maps = [
        ("spatial_density", found, {"time": k, "radius": float(swimmer.radius(args))}) for k in range(len(t))
    ]
    return Report(fields_of(found), found.table(), plot=drawing(*maps))

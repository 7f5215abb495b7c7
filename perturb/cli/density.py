"""perturb density: the radial, spatial or full probability density."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from perturb.cli import grids, options, swimmer
from perturb.cli.report import Report, drawing, fields_of

if TYPE_CHECKING:
    from perturb.support.types import Real, Reals
    from perturb.swimmers.observables.density import Density

_KINDS = ["radial", "spatial", "full", "polarization"]
_GRID = 41  # radii of the default grid
_COORDINATES = {"r": "radii", "phi": "polar angles", "x": "positions in a slab", "theta": "headings"}


def add_arguments(parser: ArgumentParser) -> None:
    text = (
        "radial integrates over r to the survival; spatial is per area, or per x in a slab; full is also per "
        "radian of heading; polarization is the density of r or x times the heading's component along it"
    )
    parser.add_argument("kind", nargs="?", choices=_KINDS, help=text)
    parser.set_defaults(usage_error=parser.error)
    swimmer.add_swimmer(parser)
    options.add_values(parser, "--t", "times; between hard walls, inf gives the stationary density")
    group = parser.add_argument_group("points (the lists pair up; without positions, a grid over the domain)")
    for name, what in _COORDINATES.items():
        options.add_values(group, f"--{name}", what, required=False)
    options.add_start(parser)
    swimmer.add_reset(parser, supported=False)
    swimmer.add_order(parser)
    swimmer.add_accuracy(parser, "absolute", j_max=True)


def _points(args: Namespace) -> dict[str, Reals | None]:
    import numpy as np

    points: dict[str, Reals | None] = dict.fromkeys(_COORDINATES)
    for name in options.given(args, *_COORDINATES):
        points[name] = options.values(getattr(args, name), name)
    if not options.given(args, "r", "phi", "x"):  # a grid over the domain
        held = swimmer.model(args)._confinement
        size = swimmer.radius(args)
        radii = np.linspace(float(held.low * size), float(size), _GRID)
        points[held.coordinate] = radii
        if held.is_round and args.kind in ("spatial", "full"):
            r, phi = np.meshgrid(radii, np.linspace(0, 2 * np.pi, 72, endpoint=False), indexing="ij")
            points |= {"r": r.ravel(), "phi": phi.ravel()}
    return points


def run(args: Namespace) -> Report:
    for texts in filter(None, (args.pe, args.gamma)):
        if args.kind is None and len(texts) > 1 and texts[-1] in _KINDS:
            args.kind = texts.pop()  # it followed an option that takes any number of words
    if args.kind is None:
        args.usage_error("the following arguments are required: kind")
    return grids.run(_answer, args)


def _answer(args: Namespace) -> Report:
    from perturb.support.inputs import is_infinity

    options.refuse(args, "is not supported for densities", "reset")
    t: list[Real] = []
    for text in args.t:
        t += [math.inf] if is_infinity(text) else options.values([text], "t")
    choices = _points(args) | swimmer.accuracy(args)
    found: Density = swimmer.ask(
        args, "density", args.kind, t, start=swimmer.start(args), order=args.order, **choices
    )
    if found.phi is None:
        return Report(fields_of(found), found.table(), plot=drawing(("radial_density", found)))
    maps = swimmer.map_panels(args, found, range(len(t)))
    return Report(fields_of(found), found.table(), plot=drawing(*maps))

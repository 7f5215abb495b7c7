"""perturb exits: the probability of leaving by each wall, or the density of the exit angle."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from perturb.cli import grids, options, swimmer
from perturb.cli.report import NO_PICTURE, Report, drawing, fields_of

if TYPE_CHECKING:
    from perturb.swimmers.observables.angles import ExitAngles
    from perturb.swimmers.observables.exits import Exits


def add_arguments(parser: ArgumentParser) -> None:
    swimmer.add_swimmer(parser)
    options.add_start(parser)
    swimmer.add_reset(parser)
    group = parser.add_argument_group("the density of the exit angle, in place of the probabilities")
    options.add_values(group, "--phi", "polar angles on the wall", required=False)
    swimmer.add_wall(group)
    swimmer.add_tol(parser, "absolute")


def run(args: Namespace) -> Report:
    if args.phi:
        return grids.run(_angles, args)
    options.refuse(args, "needs --phi; without it each wall has its own row", "wall")
    if not grids.is_grid(args):
        options.refuse(args, NO_PICTURE, "plot")
    return grids.run(_answer, args)


def _answer(args: Namespace) -> Report:
    found: Exits = swimmer.ask(args, "exits", start=swimmer.start(args), reset=args.reset, tol=args.tol)
    return Report(fields_of(found), found.table())


def _angles(args: Namespace) -> Report:
    setting = {"start": swimmer.start(args), "reset": args.reset, "wall": swimmer.wall(args)}
    found: ExitAngles = swimmer.ask(
        args, "exit_angles", options.values(args.phi, "phi"), tol=args.tol, **setting
    )
    return Report(fields_of(found), found.table(), plot=drawing(("exit_angles", found)))

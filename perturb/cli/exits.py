"""perturb exits: the probability of leaving by each wall."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from perturb.cli import grids, options, swimmer
from perturb.cli.report import NO_PICTURE, Report, fields_of

if TYPE_CHECKING:
    from perturb.swimmers.observables.exits import Exits


def add_arguments(parser: ArgumentParser) -> None:
    swimmer.add_swimmer(parser)
    options.add_start(parser)
    swimmer.add_reset(parser)
    swimmer.add_tol(parser, "absolute")


def run(args: Namespace) -> Report:
    if not grids.is_grid(args):
        options.refuse(args, NO_PICTURE, "plot")
    return grids.run(_answer, args)


def _answer(args: Namespace) -> Report:
    found: Exits = swimmer.ask(args, "exits", start=swimmer.start(args), reset=args.reset, tol=args.tol)
    return Report(fields_of(found), found.table())

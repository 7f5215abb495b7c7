"""perturb survival: the survival probability and the first-passage density."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from perturb.cli import grids, options, swimmer
from perturb.cli.report import Report, drawing, fields_of

if TYPE_CHECKING:
    from perturb.swimmers.observables.survival import Survival


def add_arguments(parser: ArgumentParser) -> None:
    swimmer.add_swimmer(parser)
    options.add_values(parser, "--t", "times")
    options.add_start(parser)
    swimmer.add_reset(parser)
    swimmer.add_wall(parser)
    swimmer.add_order(parser)
    swimmer.add_accuracy(parser, "absolute")


def run(args: Namespace) -> Report:
    return grids.run(_answer, args)


def _answer(args: Namespace) -> Report:
    t = options.values(args.t, "t")
    setting = {"start": swimmer.start(args), "reset": args.reset, "wall": swimmer.wall(args)}
    curve: Survival = swimmer.ask(args, "survival", t, order=args.order, **setting, **swimmer.accuracy(args))
    return Report(
        fields_of(curve), curve.table(), plot=drawing(("survival", curve), ("first_passage", curve))
    )

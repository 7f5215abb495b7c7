"""A command at every combination of several --gamma and --pe."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from perturb.cli import options, swimmer
from perturb.cli.report import Report, drawing
from perturb.support.errors import InputError
from perturb.support.limits import MAX_GRID_POINTS
from perturb.support.tables import Table

if TYPE_CHECKING:
    import sympy

    from perturb.models.confined import Confined
    from perturb.swimmers.observables.along import Observable

Command = Callable[[Namespace], Report]
_AXES = ("gamma", "pe")
_MAP_SIDE = 4  # values of each parameter, from which a map shows more than curves


@dataclass
class Row:
    """The Pe of one gamma. Each observable is computed for all of them at once, and handed out in turn."""

    pe: list[sympy.Rational]
    index: int = 0
    whole: dict[str, Observable] = field(default_factory=dict)
    parts: dict[str, list[Observable]] = field(default_factory=dict)

    def answer(self, name: str, ask: Callable[..., Observable]) -> Observable:
        if name not in self.whole:
            self.whole[name] = ask(pe=self.pe)
            self.parts[name] = list(self.whole[name]._each())
        return self.parts[name][self.index]


@dataclass(frozen=True)
class _Point:
    """The command's report at one place of the grid."""

    place: dict[str, float]
    report: Report

    @property
    def text(self) -> str:
        heading = ", ".join(f"{name} = {value:.10g}" for name, value in self.place.items())
        return f"{heading}\n{self.report.text}"


@dataclass(frozen=True)
class _AtGamma:
    """The points of one gamma, and the observables that their reports were cut from."""

    points: list[_Point]
    observables: list[Observable]


def is_grid(args: Namespace, names: tuple[str, ...] = _AXES) -> bool:
    """Whether one of the named options has several values. It must be asked before `run`."""
    return any(options.is_several(getattr(args, name)) for name in names)


def run(command: Command, args: Namespace, names: tuple[str, ...] = _AXES) -> Report:
    """The command's own report if each of the named options has one value, else one with all ``results``."""
    args.row = None
    lists = {}
    for name in names:
        texts = getattr(args, name)
        if options.is_several(texts):
            lists[name] = options.values(texts, name)
        elif texts:
            setattr(args, name, texts[0])
    if not lists:
        options.refuse(args, f"needs several values of --{' or --'.join(names)}", "jobs")
        return command(args)
    return _grid(command, args, lists.get("gamma"), lists.get("pe"))


def _grid(
    command: Command, args: Namespace, gammas: list[sympy.Rational] | None, pe: list[sympy.Rational] | None
) -> Report:
    from perturb.cli.workers import workers
    from perturb.models.variation import ask_each

    if pe is None and isinstance(args.pe, str):
        pe = options.values([args.pe], "pe")
    if len(gammas or [0]) * len(pe or [0]) > MAX_GRID_POINTS:
        raise InputError("pe", f"with --gamma, gives more points than the limit of {MAX_GRID_POINTS}")
    swimmer.lab(args)  # refuses laboratory units beside --gamma or --pe
    cases = options.gamma_cases(args, gammas)
    with workers(args.jobs, len(cases)) as executor:
        rows = ask_each(partial(_at_gamma, command, _for_workers(args), pe), cases, executor, "grid")

    points = [point for row in rows for point in row.points]
    fields = {
        "cutoffs": options.cutoffs(args) if "n_max" in args else None,
        "results": [point.place | point.report.fields for point in points],
    }
    if all(len(row.observables) == 1 for row in rows):
        return _of_one_observable(fields, rows)
    return _of_points(fields, points)


def _for_workers(args: Namespace) -> Namespace:
    """A parser does not pickle, so a worker gets its defaults instead."""
    shared = {name: value for name, value in vars(args).items() if not callable(value)}
    defaults = {name: args.default_of(name) for name in shared}
    return Namespace(**shared, default_of=defaults.get)


def _at_gamma(
    command: Command, args: Namespace, pe: list[sympy.Rational] | None, model: Confined
) -> _AtGamma:
    args = options.at_gamma(args, None if args.resonance else model.gamma)
    place = {"gamma": float(model.gamma)}

    def report() -> Report:
        return replace(command(args), plot=None)  # a drawing does not pickle

    if pe is None:  # the command takes its own list
        return _AtGamma([_Point(place, report())], [])
    args.row = Row(pe)
    points = []
    for index, value in enumerate(pe):
        args.row.index = index
        args.pe = value
        points.append(_Point(place | {"pe": float(value)}, report()))
    return _AtGamma(points, list(args.row.whole.values()))


def _of_one_observable(fields: dict[str, Any], rows: list[_AtGamma]) -> Report:
    import numpy as np

    from perturb.models.grid import Grid

    gammas = np.array([row.points[0].place["gamma"] for row in rows])
    results = tuple(row.observables[0] for row in rows)
    found = Grid(gammas, np.asarray(results[0].pe), results)
    panels = [("along_pe", found)]
    if min(len(found.gamma), len(found.pe)) >= _MAP_SIDE:
        panels.append(("grid_map", found))
    return Report(fields, found.table(), plot=drawing(*panels))


def _of_points(fields: dict[str, Any], points: list[_Point]) -> Report:
    """The reports one after another, with no picture."""
    tables = ((list(point.place.values()), point.report.table or Table([], [])) for point in points)
    text = "\n\n".join(point.text for point in points) if points[0].report.text else None
    return Report(fields, Table.joined(list(points[0].place), tables), text)

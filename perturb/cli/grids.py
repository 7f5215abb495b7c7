"""A command at every combination of several --gamma and --pe."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

from perturb.cli import options
from perturb.cli.report import Report, drawing
from perturb.support.errors import InputError, at_parameters
from perturb.support.limits import MAX_GRID_POINTS
from perturb.support.tables import Table

if TYPE_CHECKING:
    import sympy

    from perturb.swimmers.observables.along import Observable

Command = Callable[[Namespace], Report]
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


def run(command: Command, args: Namespace, names: tuple[str, ...] = ("gamma", "pe")) -> Report:
    """The command's own report if each of the named options has one value, else one with all ``results``."""
    args.row, lists = None, {}
    for name in names:
        texts = getattr(args, name)
        if texts and len(texts) == 1 and ":" not in texts[0]:
            setattr(args, name, texts[0])
        elif texts:
            lists[name] = options.values(texts, name)
    if not lists:
        options.refuse(args, f"needs several values of --{' or --'.join(names)}", "jobs")
        return command(args)
    return _grid(command, args, lists.get("gamma", [args.gamma]), lists.get("pe"))


def _grid(command: Command, args: Namespace, gammas: list[str], pe: list[sympy.Rational] | None) -> Report:
    from perturb.cli.workers import workers
    from perturb.support.executors import run_each

    if pe is None and isinstance(args.pe, str):
        pe = options.values([args.pe], "pe")
    if len(gammas) * len(pe or [0]) > MAX_GRID_POINTS:
        raise InputError("pe", f"with --gamma, gives more points than the limit of {MAX_GRID_POINTS}")
    # A parser does not pickle, so a worker gets its defaults instead.
    shared = {name: value for name, value in vars(args).items() if not callable(value)}
    shared["default_of"] = {name: args.default_of(name) for name in shared}.get
    tasks = [partial(_row, command, Namespace(**shared | {"gamma": gamma}), pe) for gamma in gammas]
    with workers(args.jobs, len(tasks)) as executor:
        rows = run_each(tasks, executor, "grid")
    points = [point for reports, _ in rows for point in reports]
    fields = {"cutoffs": options.cutoffs(args) if "n_max" in args else None}
    fields["results"] = [place | report.fields for place, report in points]  # type: ignore[assignment]
    if any(len(wholes) != 1 for _, wholes in rows):
        table = Table.joined(
            list(points[0][0]), ((list(x.values()), y.table or Table([], [])) for x, y in points)
        )
        texts = (f"{_heading(place)}\n{report.text}" for place, report in points)
        return Report(fields, table, "\n\n".join(texts) if points[0][1].text else None)
    return _of_observable(fields, [reports[0][0]["gamma"] for reports, _ in rows], [x for _, (x,) in rows])


def _of_observable(fields: dict, gammas: list[float], results: list[Observable]) -> Report:
    import numpy as np

    from perturb.models.grid import Grid

    found = Grid(np.array(gammas), np.asarray(results[0].pe), tuple(results))
    has_map = min(len(found.gamma), len(found.pe)) >= _MAP_SIDE
    return Report(fields, found.table(), plot=drawing(("along_pe", found), *[("grid_map", found)] * has_map))


def _heading(place: dict[str, float]) -> str:
    return ", ".join(f"{name} = {value:.10g}" for name, value in place.items())


def _row(
    command: Command, args: Namespace, pe: list[sympy.Rational] | None
) -> tuple[list[tuple[dict[str, float], Report]], list[Observable]]:
    """The report at each Pe of one gamma, and the observables that they were cut from."""
    from perturb.cli import swimmer

    place, reports = {"gamma": float(swimmer.model(args).gamma)}, []
    with at_parameters(**place):
        if pe is None:  # the command takes its own list
            return [(place, replace(command(args), plot=None))], []
        args.row = Row(pe)
        for args.row.index, args.pe in enumerate(pe):
            reports.append((place | {"pe": float(args.pe)}, replace(command(args), plot=None)))
    return reports, list(args.row.whole.values())

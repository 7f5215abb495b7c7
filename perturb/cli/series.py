"""perturb series: the series in Pe of a decay rate or of an exit-time moment."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

from perturb.cli import formulas, options
from perturb.cli.report import NO_PICTURE, Report, drawing, number, pair
from perturb.support.errors import InputError, renamed
from perturb.support.tables import ErrorBar, Table

if TYPE_CHECKING:
    import mpmath
    import sympy

    from perturb.paper.closed_forms.series import MomentForm, RateForm
    from perturb.solvers.series.radius import Radius
    from perturb.solvers.series.result import Series
    from perturb.support.cutoffs import Cutoffs

_FLOAT_DIGITS = 17
_QUANTITIES = ("eigenvalue", "moment")
_NUMERICAL_ONLY = ("resonance", "n_max", "l_max", "j_max", "uniform", "pencil", "pe", "digits")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("quantity", nargs="?", choices=_QUANTITIES, help="what to expand")
    parser.add_argument("--order", type=int, required=True, help="highest power of Pe")
    parser.set_defaults(usage_error=parser.error)
    options.add_disk(parser)
    options.add_walls(parser)
    options.add_digits(parser)
    options.add_values(parser, "--pe", "also resum the series at this Pe", required=False)
    parser.add_argument(
        "--symbolic", action="store_true", help="closed forms in gamma; --gamma adds their values"
    )
    parser.add_argument("--chiral", action="store_true", help="with --symbolic: keep omega as a symbol too")
    parser.add_argument(
        "--tumbling", action="store_true", help="with --symbolic: keep tumble as a symbol too"
    )
    parser.add_argument("--no-radius", action="store_true", help="do not seek the radius of convergence")
    rate = parser.add_argument_group("eigenvalue")
    rate.add_argument("--j", type=int, help="total angular momentum")
    rate.add_argument("--mode", nargs=2, type=int, metavar=("N", "L"), help="the passive mode")
    options.add_pencil(rate)
    rate.add_argument("--near", help="with --pencil: the eigenvalue of A0 nearest to this (default: lowest)")
    parser.add_argument_group("moment").add_argument("--k", type=int, help="which moment (default 1)")
    options.add_start(parser)
    options.add_cutoffs(parser)
    formulas.add_format(parser)


def run(args: Namespace) -> Report:
    if args.quantity is None and args.pencil and args.pencil[-1] in _QUANTITIES:
        args.quantity = args.pencil.pop()  # it came last, and --pencil takes any number of words
    if args.quantity is None:
        args.usage_error("the following arguments are required: quantity")
    _check_quantity(args)
    if args.symbolic:
        _check_symbolic(args)
        return _symbolic(args)
    return _numerical(args)


def _check_quantity(args: Namespace) -> None:
    if args.quantity == "moment":
        options.refuse(args, "does not apply to series moment", "j", "mode", "pencil", "mass", "near")
        return
    options.refuse(args, "does not apply to series eigenvalue", "k", *options.START)
    if args.pencil is None:
        options.refuse(args, "does not apply to the disk; it needs --pencil", "mass", "near")


def _check_symbolic(args: Namespace) -> None:
    options.refuse(args, "does not apply to --symbolic, which is for the absorbing disk", *options.WALLS)
    options.refuse(args, "does not apply to --symbolic; --chiral keeps it as a symbol", "omega")
    if args.gamma is None:
        options.refuse(args, "needs --gamma with --symbolic; --tumbling keeps it as a symbol", "tumble")
    options.refuse(args, "does not apply to --symbolic", *_NUMERICAL_ONLY)
    if args.gamma is None:
        options.refuse(args, "does not apply to --symbolic without --gamma", *options.START)
    elif args.format in ("sympy", "latex", "mathematica") and not args.json:
        raise InputError("gamma", f"adds a table, which --format {args.format} has no place for; add --json")
    else:
        options.refuse(args, "does not apply to --symbolic with --gamma", "chiral")
    options.refuse(args, NO_PICTURE, "plot")


def _numerical(args: Namespace) -> Report:
    options.refuse(args, "needs --symbolic", *formulas.OPTIONS)
    options.refuse(args, "does not apply to numerical series; give --omega", "chiral")
    options.refuse(args, "does not apply to numerical series; give --tumble", "tumbling")
    pe = None if args.pe is None else options.values(args.pe, "pe")
    cutoffs = options.cutoffs(args)
    found = _branches(args, cutoffs)
    described = [_describe(series, pe, args) for series in found]
    branches = [fields for fields, _ in described]
    return Report(
        {"cutoffs": cutoffs} | (branches[0] if args.quantity == "moment" else {"branches": branches}),
        table=_table(found, args.digits),
        text="\n\n".join(text for _, text in described),
        plot=drawing(("coefficients", list(found))),
    )


def _branches(args: Namespace, cutoffs: Cutoffs | None) -> Sequence[Series]:
    """The series that the library gives. A moment has one."""
    sizes = {"order": args.order, "digits": _FLOAT_DIGITS if args.digits is None else args.digits}
    if args.pencil is not None:
        options.refuse(args, "does not apply to --pencil", *options.DISK, *options.WALLS, "j", "mode")
        with options.pencil(args) as matrices:
            return matrices.eigenvalue_series(near=args.near, **sizes)
    model = options.model(args)
    if args.quantity == "moment":
        start = options.start(args, model._confinement)
        return [model.moment_series(k=_which_moment(args), start=start, cutoffs=cutoffs, **sizes)]
    mode = options.required(args, "mode")
    return model.eigenvalue_series(j=options.channels(args, in_slab=0), mode=mode, cutoffs=cutoffs, **sizes)


def _which_moment(args: Namespace) -> int:
    return 1 if args.k is None else args.k


def _symbolic(args: Namespace) -> Report:
    from perturb import closed_form_moment, closed_form_rate
    from perturb.support.cutoffs import mode_label

    form: MomentForm | RateForm
    symbols = {"chiral": args.chiral, "tumbling": bool(options.given(args, "tumbling", "tumble"))}
    if args.quantity == "moment":
        form = closed_form_moment(args.order, k=_which_moment(args), **symbols)
    else:
        _, l = mode_label(options.required(args, "mode"))
        with renamed(l="mode"):
            form = closed_form_rate(args.order, j=options.required(args, "j"), l=l, **symbols)
    # A table or JSON has the expressions, and needs no other text unless a format is named.
    is_shown = args.format is not None or not (args.json or args.csv == "-")
    with formulas.guarded(args):
        printed = formulas.report(form, args) if is_shown else Report({})
    # The expanded forms are long, so they are written out only where they are asked for.
    expressions = [str(x) for x in form.expressions] if args.json else []
    table = Table(["order", "expression"], list(enumerate(form.expressions if args.csv else [])))
    if args.gamma is None:
        return Report(printed.fields | {"expressions": expressions}, table=table, text=printed.text)
    values = _evaluated(form, args)
    shown = Table(["order", "coefficient"], list(enumerate(values)), f"At gamma = {args.gamma}")
    real = args.quantity == "moment"
    fields = {"expressions": expressions, "coefficients": [x if real else [x, 0.0] for x in values]}
    text = f"{printed.text}\n\n{shown}"
    return Report(printed.fields | fields, table=table, text=text)


def _evaluated(form: MomentForm | RateForm, args: Namespace) -> list[float]:
    """The closed forms at the given gamma and start."""
    from perturb.paper.closed_forms.series import RateForm

    if isinstance(form, RateForm):
        return list(form.coefficients(args.gamma, n=args.mode[0], tumble=args.tumble).tolist())
    start = options.start(args)
    psi = None if start.theta is None else float(start.theta - start.phi)
    return list(form.coefficients(args.gamma, float(start.r or 0), psi, tumble=args.tumble).tolist())


def _json(x: sympy.Rational | mpmath.mpc, digits: int | None, real: bool) -> float | str | list[float | str]:
    """A number or a pair. One that float64 cannot hold is a string even without --digits."""
    import mpmath

    from perturb.support.isolation import working_digits

    if hasattr(x, "q"):  # a fraction
        with working_digits((digits or _FLOAT_DIGITS) + 10):
            x = mpmath.mpf(x.p) / x.q
    if digits is None and any(part and not 1e-300 < abs(part) < 1e300 for part in (x.real, x.imag)):
        digits = _FLOAT_DIGITS
    return number(x.real, digits) if real else pair(x, digits)


def _describe(
    series: Series, pe: list[sympy.Rational] | None, args: Namespace
) -> tuple[dict[str, object], str]:
    """One branch as JSON fields and as text."""
    digits = args.digits
    real = args.quantity == "moment"
    fields: dict[str, object] = {"name": series.name}
    fields["coefficients"] = [_json(c, digits, real) for c in series.coefficients]
    if series.exact:
        fields["exact"] = [str(c) for c in series.coefficients]
    lines = [str(series)]
    if not args.no_radius:
        radius = series.radius
        fields |= _radius_fields(radius, None if digits is None else radius.digits)
        lines.append(f"radius of convergence: {radius}")
    if pe is not None:
        resummed, text = _resummed(series, pe, digits, real)
        is_list = options.is_several(args.pe)
        fields |= {name: values if is_list else values[0] for name, values in resummed.items()}
        lines.append(text)
    return fields, "\n".join(lines)


def _radius_fields(radius: Radius, digits: int | None) -> dict[str, object]:
    value = singularity = None
    if radius.pe is not None:  # the singularity was located
        value = number(radius.value, digits)
        meeting = None if radius.eigenvalue is None else pair(radius.eigenvalue, digits)
        singularity = {"pe": pair(radius.pe, digits), "eigenvalue": meeting}
    return {
        "radius": value,
        "radius_cause": radius.cause,
        "radius_estimate": radius.estimate,
        "singularity": singularity,
    }


def _resummed(
    series: Series, pe: list[sympy.Rational], digits: int | None, real: bool
) -> tuple[dict[str, list[object]], str]:
    """Padé for a moment; for an eigenvalue, whichever approximant has the smaller error."""
    from perturb.solvers.series.result import best_estimates
    from perturb.support.numerals import complex_text

    fields: dict[str, list[object]] = {"pe": [], "resummed": [], "resummed_error": [], "approximant": []}
    rows = []
    for p, (method, estimate) in zip(pe, best_estimates(series, pe, quadratic=not real), strict=True):
        value, error = estimate.value, estimate.error
        # A digit is shown if the error is at most half a unit of it.
        sure = [d for d in range(1, series.digits + 1) if 2 * error * 10**d <= abs(value)]
        shown = max(sure, default=1)
        fields["pe"].append(float(p))
        fields["resummed"].append(_json(value, None if digits is None else shown, real))
        fields["resummed_error"].append(float(error))
        fields["approximant"].append(method)
        rows.append([float(p), complex_text(value, shown), ErrorBar(error), method])
    return fields, str(Table(["Pe", "resummed", "error", "approximant"], rows))


def _table(found: Sequence[Series], digits: int | None) -> Table:
    rows = [
        [branch, q, *cast(list[float | str], _json(c, digits, real=False))]
        for branch, series in enumerate(found)
        for q, c in enumerate(series.coefficients)
    ]
    return Table(["branch", "order", "real", "imaginary"], rows)

"""perturb series: the series in Pe of a decay rate or of an exit-time moment."""

from argparse import ArgumentParser, Namespace
from typing import Any

from perturb.cli import options
from perturb.cli.report import Report, drawing, number, pair
from perturb.support.errors import InputError
from perturb.support.tables import ErrorBar, Table

_DEFAULTS = {"omega": "0", "r0": "0", "phi0": "0", "uniform": False, "chiral": False}
_DISK = ("gamma", "resonance", "omega", "n_max", "l_max", "j_max")
_START = ("r0", "phi0", "theta0", "uniform")
_FLOAT_DIGITS = 17


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("quantity", choices=["eigenvalue", "moment"], help="what to expand")
    parser.add_argument("--order", type=int, required=True, help="highest power of Pe")
    options.add_disk(parser)
    options.add_digits(parser)
    options.add_values(parser, "--pe", "also resum the series at this Pe", required=False)
    parser.add_argument(
        "--symbolic", action="store_true", help="closed forms in gamma; --gamma adds their values"
    )
    parser.add_argument("--chiral", action="store_true", help="with --symbolic: keep omega as a symbol too")
    parser.add_argument("--no-radius", action="store_true", help="do not seek the radius of convergence")
    rate = parser.add_argument_group("eigenvalue")
    rate.add_argument("--j", type=int, help="total angular momentum")
    rate.add_argument("--mode", nargs=2, type=int, metavar=("N", "L"), help="the passive mode")
    rate.add_argument("--pencil", nargs=2, metavar=("A0", "A1"), help="matrix files: expand A0 + p A1")
    rate.add_argument("--near", help="with --pencil: the eigenvalue of A0 nearest to this (default: lowest)")
    parser.add_argument_group("moment").add_argument("--k", type=int, help="which moment (default 1)")
    options.add_start(parser)
    options.add_cutoffs(parser)


def run(args: Namespace) -> Report:
    if args.quantity == "moment":
        _refuse(args, "series moment", "j", "mode", "pencil", "near")
    else:
        _refuse(args, "series eigenvalue", "k", *_START)
        if args.pencil is None:
            _refuse(args, "the disk; it needs --pencil", "near")
    if args.symbolic:
        _refuse(args, "--symbolic; --chiral keeps it as a symbol", "omega")
        _refuse(
            args, "--symbolic", "resonance", "n_max", "l_max", "j_max", "uniform", "pencil", "pe", "digits"
        )
        if args.gamma is None:
            _refuse(args, "--symbolic without --gamma", *_START)
        else:
            _refuse(args, "--symbolic with --gamma", "chiral")
        return _symbolic(args)
    _refuse(args, "numerical series; give --omega", "chiral")
    pe = None if args.pe is None else options.values(args.pe, "pe")
    sizes = {"order": args.order, "digits": _FLOAT_DIGITS if args.digits is None else args.digits}
    cutoffs = options.cutoffs(args)
    if args.pencil is not None:
        _refuse(args, "--pencil", *_DISK, "j", "mode")
        found = _pencil_series(args, sizes)
    elif args.quantity == "moment":
        disk, k = options.disk(args), 1 if args.k is None else args.k
        found = [disk.moment_series(k=k, start=options.start(args), cutoffs=cutoffs, **sizes)]
    else:
        disk, j, mode = options.disk(args), options.required(args, "j"), options.required(args, "mode")
        found = disk.eigenvalue_series(j=j, mode=mode, cutoffs=cutoffs, **sizes)

    described = [_describe(series, pe, args) for series in found]
    branches = [fields for fields, _ in described]
    return Report(
        {"cutoffs": cutoffs} | (branches[0] if args.quantity == "moment" else {"branches": branches}),
        table=_table(found, args.digits),
        text="\n\n".join(text for _, text in described),
        plot=drawing(("coefficients", list(found))),
    )


def _refuse(args: Namespace, context: str, *names: str) -> None:
    for name in names:
        if getattr(args, name) != _DEFAULTS.get(name):
            raise InputError(name, f"does not apply to {context}")


def _pencil_series(args: Namespace, sizes: dict[str, int]) -> Any:
    from perturb import pencil_series

    try:
        return pencil_series(*args.pencil, near=args.near, **sizes)
    except InputError as error:
        if error.parameter in ("a0", "a1"):
            raise InputError("pencil", f"{error.parameter.upper()}: {error.cause}") from None
        raise


def _symbolic(args: Namespace) -> Report:
    from perturb import closed_form_moment, closed_form_rate
    from perturb.support.cutoffs import mode_label

    if args.quantity == "moment":
        form = closed_form_moment(args.order, k=1 if args.k is None else args.k, chiral=args.chiral)
    else:
        _, l = mode_label(options.required(args, "mode"))
        try:
            form = closed_form_rate(args.order, j=options.required(args, "j"), l=l, chiral=args.chiral)
        except InputError as error:
            raise InputError("mode" if error.parameter == "l" else error.parameter, error.cause) from None
    # The expanded forms are long, so they are written out only where they are asked for.
    expressions = [str(x) for x in form.expressions] if args.json or args.csv else []
    table = Table(["order", "expression"], list(enumerate(expressions)))
    if args.gamma is None:
        return Report({"expressions": expressions}, table=table, text=str(form))
    values = _evaluated(form, args)
    shown = Table(["order", "coefficient"], list(enumerate(values)), f"At gamma = {args.gamma}")
    real = args.quantity == "moment"
    fields = {"expressions": expressions, "coefficients": [x if real else [x, 0.0] for x in values]}
    return Report(fields, table=table, text=f"{form}\n\n{shown}")


def _evaluated(form: Any, args: Namespace) -> list[float]:
    """The closed forms at the given gamma and start."""
    if args.quantity == "eigenvalue":
        return list(form.coefficients(args.gamma, n=args.mode[0]).tolist())
    start = options.start(args)
    psi = None if start.theta is None else float(start.theta - start.phi)
    return list(form.coefficients(args.gamma, float(start.r), psi).tolist())


def _value(x: Any, digits: int | None) -> Any:
    """An mpmath number for any coefficient."""
    import mpmath

    with mpmath.workdps((digits or _FLOAT_DIGITS) + 10):
        return mpmath.mpf(x.p) / x.q if hasattr(x, "q") else x


def _json(x: Any, digits: int | None, real: bool) -> Any:
    """A number or a pair. One that float64 cannot hold is a string even without --digits."""
    x = _value(x, digits)
    if digits is None and any(part and not 1e-300 < abs(part) < 1e300 for part in (x.real, x.imag)):
        digits = _FLOAT_DIGITS
    return number(x.real, digits) if real else pair(x, digits)


def _describe(series: Any, pe: list[Any] | None, args: Namespace) -> tuple[dict[str, Any], str]:
    """One branch as JSON fields and as text."""
    digits, real = args.digits, args.quantity == "moment"
    fields: dict[str, Any] = {"name": series.name}
    fields["coefficients"] = [_json(c, digits, real) for c in series.coefficients]
    if series.exact:
        fields["exact"] = [str(c) for c in series.coefficients]
    lines = [str(series)]
    if not args.no_radius:
        radius = series.radius
        shown, located = digits and radius.digits, radius.pe is not None
        fields |= {
            "radius": number(radius.value, shown) if located else None,
            "radius_cause": radius.cause,
            "radius_estimate": radius.estimate,
            "singularity": None,
        }
        if located:
            meeting = None if radius.eigenvalue is None else pair(radius.eigenvalue, shown)
            fields["singularity"] = {"pe": pair(radius.pe, shown), "eigenvalue": meeting}
        lines.append(f"radius of convergence: {radius}")
    if pe is not None:
        resummed, text = _resummed(series, pe, digits, real)
        single = len(args.pe) == 1 and ":" not in args.pe[0]
        fields |= {name: values[0] if single else values for name, values in resummed.items()}
        lines.append(text)
    return fields, "\n".join(lines)


def _resummed(series: Any, pe: list[Any], digits: int | None, real: bool) -> tuple[dict[str, Any], str]:
    """Padé for a moment; for an eigenvalue, whichever approximant has the smaller error."""
    from perturb.series.result import best_estimates
    from perturb.support.numerals import complex_text

    fields: dict[str, list[Any]] = {"pe": [], "resummed": [], "resummed_error": [], "approximant": []}
    rows = []
    for p, (method, estimate) in zip(pe, best_estimates(series, pe, quadratic=not real), strict=True):
        value, error = estimate.value, estimate.error
        sure = [d for d in range(1, series.digits + 1) if 2 * error * 10**d <= abs(value)]
        shown = max(sure, default=1)
        for name, entry in zip(
            fields, (float(p), _json(value, digits and shown, real), float(error), method), strict=True
        ):
            fields[name].append(entry)
        rows.append([float(p), complex_text(value, shown), ErrorBar(error), method])
    return fields, str(Table(["Pe", "resummed", "error", "approximant"], rows))


def _table(found: Any, digits: int | None) -> Table:
    rows = [
        [branch, q, *_json(c, digits, real=False)]
        for branch, series in enumerate(found)
        for q, c in enumerate(series.coefficients)
    ]
    return Table(["branch", "order", "real", "imaginary"], rows)

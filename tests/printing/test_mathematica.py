"""Whatever `to_mathematica` translates has sympy's value in Mathics3, and the rest is refused by name."""

import re
import shutil
import subprocess

import mpmath as mp
import pytest
import sympy as sp
from sympy.parsing.mathematica import parse_mathematica

import perturb
from perturb import InputError
from perturb.printing.wolfram import CONSTANTS, FUNCTIONS, PUBLISHED
from tests.tolerance import approx

needs_mathics = pytest.mark.skipif(shutil.which("mathics") is None, reason="needs Mathics3")
x, y, k, m = sp.symbols("x y k m")
REAL = ["3/10", "-7/10", "5/2", "-9/4"]
ANY = [*REAL, "2/5 + 3*I/4", "-6/5 - I/2"]
WHOLE = ["0", "1", "5"]
# The arguments to try, where they are not `ANY` behind 3, 2 and 1/3. Mathics3 leaves many others unevaluated.
POINTS = {
    "floor": [*REAL, "-2"],
    "ceiling": [*REAL, "-2"],
    "frac": [*REAL, "-2"],
    "sign": [*ANY, "0"],
    "sinc": [*ANY, "0"],
    "erfi": [*REAL, "-1.2 - 0.5*I"],
    "erf2": ["1/2, 3/10", "-7/10, 1/3 + I"],
    "erf2inv": ["1/2, 3/10", "-7/10, 1/3"],
    "hankel1": ["0, 40*I", "3, 3/10", "3, -7/10", "1/3, -2 + I", "1/3, -2 - I"],
    "hankel2": ["0, -40*I", "3, 3/10", "3, -7/10", "1/3, -2 + I", "1/3, -2 - I"],
    "erfinv": ["3/10", "-7/10"],
    "erfcinv": ["3/10", "17/10"],
    "factorial2": [*WHOLE, "6", "-3"],
    "subfactorial": WHOLE,
    "catalan": WHOLE,
    "fibonacci": [*WHOLE, "-4"],
    "lucas": [*WHOLE, "-3"],
    "atan2": ["1, 2", "1, -2", "-1, -2", "0, -2", "-3, 0"],
    "Mod": ["7, 3", "-7, 3", "7, -3", "5/2, -2/3"],
    "binomial": ["5, 2", "2, 5", "-3, 2", "-1, -1", "-2, -3", "3, -1", "1/2, 3", "5/2, 1/3"],
    "Heaviside": ["-1, 1/2", "0, 1/2", "0, 1", "2, 1/2"],
    "KroneckerDelta": ["1, 1", "1, 2"],
    "RisingFactorial": ["5/2, 3", "-7/2, 2", "3, 1/2"],
    "FallingFactorial": ["5/2, 3", "-7/2, 2", "5, 2", "3, 1/2"],
    "jn": ["3, 3/10", "0, 5/2", "2, 2/5 + 3*I/4"],  # sympy's evalf has the wrong sign below 0
    "yn": ["3, 3/10", "0, 5/2", "2, 2/5 + 3*I/4"],
    "zeta 2": ["3, 3/10", "5/2, 7/2"],
    "lerchphi": ["1/3, 2, 5/2", "-1/2, 3/2, 1/4"],
    "assoc_legendre": ["3, 1, 3/10", "3, 2, -7/10", "2, -1, 1/3"],
    "Ynm": ["3, 1, 1/3, 2", "2, -1, 2, 1/5"],
    "elliptic_f": ["1/2, 1/3", "2, -3/2"],
    "elliptic_e 2": ["1/2, 1/3", "2, -3/2"],
}
CONSTRUCTS = [
    *(constant * x for constant in CONSTANTS if constant.is_number and constant.is_finite),
    sp.hyper([1, y], [sp.Rational(5, 2)], x / 2),
    sp.meijerg([[], []], [[y], [0]], x),
    sp.Max(x, y, 1) - sp.Min(x, -y),
    (-x) ** y + x**-y - 1 / (x * (y + 1)) + (x**y) ** x + sp.sqrt(x - y) + sp.Float("-2.5e-3") * x,
    x / sp.Mod(y + 1, x + 1) ** 2 - sp.frac(x - y) ** y + 2 ** sp.erfi(x - y) / sp.li(x + y),
    sp.Piecewise((1, (x > 1) | (y < 0)), (2, sp.Ne(x, y) & ~((x <= 0) & (y >= 1))), (3, True)),
    sp.Piecewise((1, sp.Eq(x, y)), (x, x < y)),
    sp.Piecewise((1, ((x > 0) ^ (y > 1)) & (x < y)), (2, sp.Implies(x > 1, y > 2)), (3, True)),
    x * sp.UnevaluatedExpr(x + y) ** 2 + sp.AlgebraicNumber(sp.sqrt(2), [1, 1]) ** y,
    sp.zeta(3, y) + sp.lerchphi(x, 2, y) + sp.polygamma(4 * y - 5, x),
    sp.Integral(x * y, (x, 0, 1)),
    x + sp.Integral(x**2 * y, (x, 0, x)),
    sp.Integral(k * m**2 * y, (k, 0, m), (m, 1, x)),
    sp.Integral(sp.exp(-k * y), (k, 0, sp.oo)),
    sp.Integral(sp.Abs(k - x) * y, (k, 0, 1)),
    sp.Integral(sp.Piecewise((k, k < x), (y, True)), (k, 0, 1)),
    sp.Derivative(sp.sin(x * y), x, 2, y),
    sp.Derivative(sp.Integral(k * x**2, (k, 0, x)), x),
    sp.Subs(sp.Derivative(sp.besselj(1, k * y), k), k, x**2),
    sp.Subs(x * y, x, 2) + x,
    sp.Sum(x**k * m, (k, 0, m), (m, 1, 3)),
    x * sp.Sum(x * y, (x, 1, 3)),
    sp.Sum(k * x, (k, 5, 1)),
    sp.Sum(k**2, (k, 1, sp.floor(-3 * y))),
    sp.Sum(sp.exp(-(k**2) * y + k * x), (k, -sp.oo, sp.oo)),
    sp.Sum(sp.exp(-(k**2) * y + k * x), (k, -sp.oo, 1)),
    sp.Product(k + x, (k, 1, 4)),
    sp.Product(k + x, (k, 4, 1)),
]


def in_mathics(calls, folder):
    """The value of each (expression, arguments), or None where it stays unevaluated."""
    script = ["x = 17; k = 19;"]  # values given elsewhere must not matter
    for number, (expression, point) in enumerate(calls):
        source = perturb.to_mathematica(expression, "f")
        names = re.findall(r"(\w+)_", re.search(r"^f\[(.*?)\] :=", source, re.M | re.S)[1])
        call = f"f[{', '.join(str(point[name]) for name in names)}]"
        script += [source, f'With[{{v = N[{call}]}}, Print["@{number} ", InputForm[{{Re[v], Im[v]}}]]];']
    (folder / "all.m").write_text("\n".join(script) + "\n")
    command = ["mathics", "-q", "-f", "all.m"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, input="", timeout=600)
    found = re.findall(r"@(\d+) \{([-\d.e]+), ([-\d.e]+)\}", run.stdout.replace("*^", "e"))
    values = {int(number): complex(float(real), float(imaginary)) for number, real, imaginary in found}
    return [values.get(number) for number in range(len(calls))]


def disagreements(calls, expected, folder):
    return [
        (*call, found, value)
        for call, found, value in zip(calls, in_mathics(calls, folder), expected, strict=True)
        if found != approx(value, rel=1e-10, abs=0)
    ]


@pytest.mark.slow
@needs_mathics
def test_every_listed_function(tmp_path):
    calls, expected = [], []
    for function, count in FUNCTIONS.keys() - {(sp.hyper, 3), (sp.meijerg, 3)}:  # those are constructs
        usual = [", ".join(["3", "2", "1/3"][: count - 1] + [z]) for z in ANY]
        name = function.__name__
        for text in POINTS.get(f"{name} {count}", POINTS.get(name, usual)):
            values = sp.sympify(f"[{text}]")
            kinds = [{"positive": v.is_positive or None, "integer": v.is_integer or None} for v in values]
            symbols = [sp.Symbol(f"x{i}", **kind) for i, kind in enumerate(kinds)]
            call = sp.Function.__new__(function, *symbols, evaluate=False)
            calls.append((call, {str(symbol): v for symbol, v in zip(symbols, values, strict=True)}))
            value = function(*values).replace(sp.erf2, lambda a, b: sp.erf(b) - sp.erf(a))  # no evalf
            value = value.replace(sp.erf2inv, lambda a, b: sp.erfinv(sp.erf(a) + b))
            expected.append(complex(sp.N(value.replace(sp.erfcinv, lambda a: sp.erfinv(1 - a)), 60)))
    assert disagreements(calls, expected, tmp_path) == []


@pytest.mark.slow
@needs_mathics
def test_every_construct(tmp_path):
    point = {"x": sp.Rational(3, 10), "y": sp.Rational(7, 4), "nmax": 6}
    calls = [(construct, point) for construct in CONSTRUCTS]
    cut = [c.xreplace({sp.oo: 9, -sp.oo: -9}) if isinstance(c, sp.Sum) else c for c in CONSTRUCTS]
    at = {x: point["x"], y: point["y"]}
    expected = [complex((c if c.func is sp.Integral else c.doit()).subs(at).doit().evalf(20)) for c in cut]
    assert disagreements(calls, expected, tmp_path) == []


@pytest.mark.parametrize("construct", CONSTRUCTS, ids=range(len(CONSTRUCTS)))
def test_the_arguments_are_the_free_symbols(construct):
    source = perturb.to_mathematica(construct, "f")
    arguments = set(re.findall(r"(\w+)_", source)) - {"nmax"}
    assert arguments == set(map(str, construct.free_symbols)) and not re.search(
        r"Hold|Subs|Derivative\(", source
    )


def elliptic_pi(n, *rest):
    phi, m = rest if len(rest) == 2 else (mp.pi / 2, *rest)
    return mp.quad(lambda t: 1 / ((1 - n * mp.sin(t) ** 2) * mp.sqrt(1 - m * mp.sin(t) ** 2)), [0, phi])


def product_log(k, z):
    """Newton's method on w + log w = log z + 2 pi i k, which singles out the branch."""
    right = mp.log(z) + 2j * mp.pi * k
    return mp.findroot(lambda w: w + mp.log(w) - right, right)


def regular_part_of_zeta(n):
    """The nth derivative of zeta(s) - 1 / (s - 1) at 1, by Cauchy's formula."""
    return mp.diff(lambda s: mp.zeta(s) - 1 / (s - 1), 1, n, method="quad")


# The definitions in Wolfram's documentation, with its order of arguments. Mathieu's are those at q = 0.
DEFINITIONS = {
    "SinIntegral": lambda z: mp.quad(lambda t: mp.sin(t) / t, [0, z]),
    "SinhIntegral": lambda z: mp.quad(lambda t: mp.sinh(t) / t, [0, z]),
    "CosIntegral": lambda z: mp.euler + mp.log(z) + mp.quad(lambda t: (mp.cos(t) - 1) / t, [0, z]),
    "CoshIntegral": lambda z: mp.euler + mp.log(z) + mp.quad(lambda t: (mp.cosh(t) - 1) / t, [0, z]),
    "ProductLog": product_log,
    "EllipticPi": elliptic_pi,
    "RiemannXi": lambda s: s * (s - 1) * mp.pi ** (-s / 2) * mp.gamma(s / 2) * mp.zeta(s) / 2,
    "StieltjesGamma": lambda n: (-1) ** n * regular_part_of_zeta(int(n)),
    "DiracDelta": lambda x: 0 if x else mp.nan,
    "MathieuC": lambda a, q, z: mp.nan if q else mp.cos(mp.sqrt(a) * z),
    "MathieuS": lambda a, q, z: mp.nan if q else mp.sin(mp.sqrt(a) * z),
    "MathieuCPrime": lambda a, q, z: mp.nan if q else -mp.sqrt(a) * mp.sin(mp.sqrt(a) * z),
    "MathieuSPrime": lambda a, q, z: mp.nan if q else mp.sqrt(a) * mp.cos(mp.sqrt(a) * z),
    "HurwitzZeta": lambda s, a: mp.nsum(lambda k: (k + a) ** -s, [0, mp.inf]),
    "HurwitzLerchPhi": lambda z, s, a: mp.nsum(lambda k: z**k * (k + a) ** -s, [0, mp.inf]),
}
PUBLISHED_POINTS = {
    "LambertW 2": ["1 + I, -1", "-3, 2"],
    "elliptic_pi 2": ["1/3, 1/2"],
    "elliptic_pi 3": ["1/3, 2, 1/2", "-2, 1/2, -3/2"],
    "stieltjes 1": ["1"],
    "DiracDelta 1": ["1/3"],
    "zeta 2": ["3, -1/2"],
    "lerchphi 3": ["1/3, 3, -1/2"],
}


@pytest.mark.parametrize(("function", "count"), [key for key in PUBLISHED if key[0] is not sp.polygamma])
def test_what_mathics_lacks_has_its_published_definition(function, count):
    symbols = sp.symbols(f"x:{count}")
    source = perturb.to_mathematica(function(*symbols), "f")
    head, slots = re.findall(r"(\w+)\[([x\d, ]+)\]", source)[-1]
    usual = ["2, 0, 1/3"] if count == 3 else ["3/10", "-7/10", "-6/5 - I/2"]
    for text in PUBLISHED_POINTS.get(f"{function.__name__} {count}", usual):
        values = sp.sympify(f"[{text}]")
        arguments = [mp.mpmathify(values[int(k)].evalf()) for k in re.findall(r"\d", slots)]
        expected = complex(
            function(*values).rewrite(sp.zeta) if function is sp.riemann_xi else function(*values)
        )
        assert complex(DEFINITIONS[head](*arguments)) == approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("order", ["-2", "-1", "1/2"])
def test_polygamma_of_other_orders(order):
    """The exported text is read by sympy's parser of the language, and Hurwitz's zeta comes from mpmath."""
    source = " ".join(perturb.to_mathematica(sp.polygamma(k, x), "f").split())
    other_orders = source.split("PolyGamma[Round[k], x], ")[1].removesuffix("]);")
    formula = parse_mathematica(other_orders.replace("Derivative[1, 0][HurwitzZeta]", "Slope"))
    meanings = {"Slope": lambda s, a: mp.zeta(s, a, 1), "HurwitzZeta": mp.zeta, "PolyGamma": mp.digamma}
    meanings |= {"Gamma": mp.gamma}
    value = sp.lambdify([k, x, "EulerGamma"], formula, [meanings, "mpmath"])(
        float(sp.S(order)), 0.75, mp.euler
    )
    assert float(value) == approx(float(sp.polygamma(sp.S(order), sp.S("3/4"))), rel=1e-12, abs=0)


@pytest.mark.parametrize("kind", [sp.ImmutableMatrix, sp.ImmutableSparseMatrix])
def test_a_matrix_is_a_list_of_rows(kind):
    assert "f[x_, y_] := ({{x, 0}, {2, Sin[y]}})" in perturb.to_mathematica(
        kind([[x, 0], [2, sp.sin(y)]]), "f"
    )


def test_conventions():
    assert "EllipticF[x, y]" in perturb.to_mathematica(sp.elliptic_f(x, y))
    assert "ArcTan[x, y]" in perturb.to_mathematica(sp.atan2(y, x))
    assert "{fK, -nmax, nmax}" in perturb.to_mathematica(sp.Sum(x**k, (k, -sp.oo, sp.oo)), "f")


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        (sp.Function("sin")(x), "sin"),
        (sp.Function("Sum")(x), "Sum"),
        (sp.marcumq(k, x, y), "marcumq"),
        (sp.DiracDelta(x, 1), "DiracDelta of 2"),
        (sp.Limit(sp.sin(x) / x, x, 0), "Limit"),
        (sp.Integral(x, x), "indefinite"),
        (sp.Derivative(sp.Function("g")(x), x), "Derivative"),
        (sp.Product(1 + x**k, (k, 1, sp.oo)), "infinite Product"),
        (x + sp.O(x**2), "Order"),
        (sp.Symbol("A", commutative=False) * x, "noncommuting"),
        (sp.IndexedBase("a")[k], "Indexed"),
        (sp.MatrixSymbol("A", 2, 2) * 2, "Mat"),
        (sp.CRootOf(x**5 + x + 3, 0), "RootOf"),
    ],
    ids=str,
)
def test_the_rest_is_refused_by_name(expression, cause):
    with pytest.raises(InputError, match=f"^expression: holds .*{cause}"):
        perturb.to_mathematica(expression)


@pytest.mark.parametrize("name", [*"CDEIKNO", "Pi", "Gamma", "Sum", "Log2", "BesselJ", "Moment"])
def test_a_built_in_name_is_refused(name):
    with pytest.raises(InputError, match="^name: .*built into"):
        perturb.to_mathematica(x, name)


@pytest.mark.parametrize("name", ["S", "M3", "Rate", "gamma", "x"])
def test_a_free_name_is_kept(name):
    assert f"ClearAll[{name}]" in perturb.to_mathematica(x, name)


def test_neither_symbols_nor_helpers_take_a_built_in_name():
    source = perturb.to_mathematica(sum(sp.symbols("E I Pi α β")), "f")
    assert "f[xE_, xI_, xPi_, alpha_, beta_]" in source
    assert "EllipticE[" not in perturb.to_mathematica(
        perturb.path_factor("a,b", elementary=False), "Elliptic"
    )

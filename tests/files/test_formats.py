"""Every format of a matrix file gives back what was written, or is refused with the cause."""

import bz2
import gzip
import io
import tempfile
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import perturb
from perturb import InputError
from perturb.files.arguments import read_argument


def read(content):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "matrix")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_argument(path, "a0")


def saved(write, *args, **options):
    write(stream := io.BytesIO(), *args, **options)
    return stream.getvalue()


def rows(a, cell, between=" ", end="\n"):
    return end.join(between.join(cell.format(complex(z)) for z in row) for row in a)


def octave(a):
    listed = [f"{i + 1} {j + 1} ({z.real},{z.imag})\n" for (i, j), z in np.ndenumerate(a) if z]
    return (
        "# type: sparse complex matrix\n"
        f"# nnz: {len(listed)}\n# rows: {len(a)}\n# columns: {len(a)}\n" + "".join(listed)
    )


def matlab(a):
    cell = "{0.real}e-3 + {0.imag}e-3i"
    first, rest = rows(a[:, :1], cell), rows(a[:, 1:], cell)
    return f"A =\n 1.0e+03 *\n Column 1\n{first}\n Columns 2 through {len(a)}\n{rest}"


WRITERS = {
    "npy": lambda a: saved(np.save, a),
    "npz": lambda a: saved(np.savez_compressed, a=a, p=1.5),
    "sparse npz": lambda a: saved(scipy.sparse.save_npz, scipy.sparse.csr_array(a)),
    "mat": lambda a: saved(scipy.io.savemat, {"a": a, "p": 1.5}, do_compression=True),
    "mat 4": lambda a: saved(scipy.io.savemat, {"a": a}, format="4"),
    "sparse mat": lambda a: saved(scipy.io.savemat, {"a": scipy.sparse.csc_array(a)}),
    "gzip": lambda a: gzip.compress(saved(scipy.io.mmwrite, a)),
    "bzip2": lambda a: bz2.compress(saved(scipy.io.mmwrite, scipy.sparse.coo_array(a))),
    "csv": lambda a: rows(a, "{0}", ",") if len(a) not in (3, 4) else f"[{rows(a, '{0}', ',')}]",
    "Python": lambda a: str(a.tolist()),
    "tuples": lambda a: str(tuple(map(tuple, a.tolist()))),
    "numpy repr": repr,
    "numpy str": str,
    "MATLAB": lambda a: f"A = [{rows(a, '{0.real}{0.imag:+}i', end=';')}];",
    "MATLAB display": matlab,
    "Octave": octave,
    "Julia": lambda a: f"ComplexF64[{rows(a, '{0.real} + {0.imag}im', end='; ')}]",
    "Julia display": lambda a: (
        f"{len(a)}\u00d7{len(a)} Matrix{{ComplexF64}}:\n" + rows(a, "{0.real}{0.imag:+}im")
    ),
    "Mathematica": lambda a: "{{" + rows(a, "{0.real}`20.*^0 + {0.imag}`*I", ", ", "},\n {") + "}}",
    "Eigen": lambda a: rows(a, "({0.real},{0.imag})"),
}


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(2, 8), st.integers(0, 999), st.sampled_from([0, 1j]), st.sampled_from([-1, 0, 1]))
def test_round_trip(name, size, seed, unit, mirror):
    real, imaginary, kept = np.random.default_rng(seed).integers(-99, 99, (3, size, size))
    a = (real + unit * imaginary) * (kept > -30) / 8
    a = a + mirror * a.conj().T
    assert read(WRITERS[name](a)) == read_argument(a, "a0")


@pytest.mark.parametrize(
    ("text", "expected", "is_decimal"),
    [
        ("{{I/2, 1 - (3*I)/4}, {(3 I)/4, 2*^3}}", "[[I/2, 1 - 3*I/4], [3*I/4, 2000]]", False),
        ("[1//2 \u22c5; 2.0f0 1]", "[[1/2, 0], [2, 1]]", False),
        ("[[Fraction(1, 3), np.float64(0.5)], [0, 1]]", "[[1/3, 1/2], [0, 1]]", True),
        (repr(mpmath.matrix([[1, 2.5], [3, 4]])), "[[1, 5/2], [3, 4]]", True),
        ("[2,2]((1,2),(3,4))", "[[1, 2], [3, 4]]", False),
        ("[1/2*i 1; 0//1+1//2*im 1]", "[[I/2, 1], [I/2, 1]]", False),
        ("# type: diagonal matrix\n# rows: 2\n# columns: 2\n1\n2", "[[1, 0], [0, 2]]", False),
        ("# type: complex diagonal matrix\n# rows: 2\n# columns: 2\n(0,1)\n(2,0)", "[[I, 0], [0, 2]]", False),
        ("[1 1 1\n2 2 4\n3 3 9]", "[[1, 1, 1], [2, 2, 4], [3, 3, 9]]", False),
        (
            "% a\n%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 .1\n1 1 .2",
            "[[3/10, 0], [0, 0]]",
            True,
        ),
    ],
)
def test_spellings(text, expected, is_decimal):
    matrix = read(text)
    assert (matrix.to_sympy(), matrix.is_decimal) == (sympy.Matrix(sympy.S(expected)), is_decimal)


@pytest.mark.parametrize(
    "table",
    ["0 1 0/1 0 1/0 1 0", "1 0 0/0 2 0/0 0 3", "1 2 3/4 5 6/7 8 9", "1 1 0/1 2 1/0 1 3", "2 2 2/2 2 2/2 2 2"],
)
def test_small_dense_tables_are_not_taken_for_triplets(table):
    expected = [[int(cell) for cell in row.split()] for row in table.split("/")]
    assert read(table.replace("/", "\n")).to_sympy().tolist() == expected


@pytest.mark.parametrize("text", ["1 1 1\n2 2 4\n3 3 9", "0,0,1.5\n0,1,2\n1,1,3", "3 3 2\n1 1 5\n2 2 4"])
def test_a_table_that_could_be_triplets_is_dense_with_a_warning(text):
    with pytest.warns(perturb.AccuracyWarning, match="triplets"):
        assert read(text).to_sympy() == read(f"[{text}]").to_sympy()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("row,col,value\n1,1,1\n2,2,4\n3,3,9", "triplets"),
        ("(1,1) 5\n(2,2) 4", "triplets"),
        ("[1 2\n3 4]'", "transposition"),
        ("[[1;2] [3;4]]", "lists columns"),
        ("[[1; 2], [3; 4]]", "lists columns"),
        ("[[1/2j, 1], [1, 1]]", "ambiguous"),
        ("[1//2im 1; 1 1]", "ambiguous"),
        ("[[0, 1], [2, 3], [4, 5]]", "not square"),
        (str(np.eye(40)), "left out"),
        (repr(np.eye(40)), "left out"),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 2 1\n2 1 0", "contradicts"),
        ("%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n1 1 1", "contradicts"),
        ("%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n1 1 1 1", "contradicts"),
        (saved(scipy.io.savemat, {"a": np.eye(2)}).replace(b"\t\0\0\0", b"\x63\0\0\0"), "damaged"),
        (saved(np.savez, a=np.eye(2), b=np.eye(2)), "a, b"),
        (saved(np.savez, a=np.eye(2, dtype=object)), "pickles"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_refusals(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize("name", ["gzip", "npz", "mat"])
def test_expansion_is_bounded(monkeypatch, name):
    monkeypatch.setattr("perturb.files.binary.MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="expands past"):
        read(WRITERS[name](np.eye(50)))


def test_zeros_do_not_count(monkeypatch):
    monkeypatch.setattr("perturb.linalg.entries.MAX_MATRIX_ENTRIES", 1)
    stored = scipy.sparse.coo_array(([1, 0], ([0, 1], [0, 0])), shape=(2, 2))
    expected = read_argument([[1, 0.0], [Fraction(0), 0]], "a0")
    assert read_argument(stored, "a0") == read(saved(scipy.io.mmwrite, stored)) == expected


@pytest.mark.parametrize("kind", [Decimal, str, mpmath.mpf, mpmath.mpc, lambda x: sympy.Float(mpmath.mpf(x))])
@pytest.mark.parametrize("text", ["1e999999999", "1e-999999999"])
def test_huge_exponents(kind, text):
    with pytest.raises(InputError, match="row 1, column 1"):
        read_argument([[kind(text)]], "a0")


@pytest.mark.parametrize("base", [10, 1 + sympy.I])
@pytest.mark.parametrize("exponent", [10**9, -(10**9)])
def test_huge_powers_that_sympy_has_not_carried_out(base, exponent):
    with pytest.raises(InputError, match="exponent past the limit"):
        read_argument([[sympy.Pow(base, exponent, evaluate=False)]], "a0")

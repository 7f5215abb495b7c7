"""Users' matrices, in memory and in files."""

import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import sympy
from hypothesis import given
from hypothesis import strategies as st

from perturb import InputError
from perturb.files.arguments import exact_pencil
from perturb.files.cells import parse_number

EXPECTED = sympy.Matrix([[sympy.Rational(1, 10), -2], [0, 1500]])
FLOATS = np.array([[0.1, -2], [0, 1500]])


def read(matrix):
    return exact_pencil(matrix, matrix).terms[0].to_sympy()


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "matrix.txt"
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize(
    "matrix",
    [
        FLOATS,
        FLOATS.astype(np.float32),
        FLOATS.tolist(),
        scipy.sparse.csr_matrix(FLOATS),
        EXPECTED,
        FLOATS + 0j,
    ],
)
def test_matrix_types(matrix):
    assert read(matrix) == EXPECTED
    assert pickle.loads(pickle.dumps(exact_pencil(matrix, matrix))).terms[1].is_rational


def test_mpmath_entries_keep_their_digits():
    with mpmath.workdps(50):
        matrix = mpmath.matrix([[mpmath.mpf(1) / 3, 2j], [0, 1]])
    assert abs(read(matrix)[0, 0] - sympy.Rational(1, 3)) < 1e-50 and read(matrix)[0, 1] == 2 * sympy.I


@pytest.mark.parametrize(
    "text",
    [
        "0.1,-2\n0,1500",
        "0.1, -2,\r\n\r\n0, 1.5e3,\r\n,,\r\n",
        "0.1;-2\r0;1500\r",
        "0,1;-2\n0;1500",
        "0,1 -2\n0 1500",
        " .1\t\u22122\n0\t1.5D+03\n",
        "# made by hand\n  1/10   -2  # first row\n  0  +1500\n",
        '"0.1","-2"\n"0","1500"',
        '"0,1",-2\n0,1500',
        "Größe 2\na,b\n0.1,-2\n0,1500",
        ",0,1\n0,0.1,-2\n1,0,1500",
        "0,1\n0.1,-2\n0,1500",
        '"","V1","V2"\n"1",0.1,-2\n"2",0,1500',
        "[[0.1, -2],\n [0, 1500]]",
        "[0.1 -2;\n 0 1500]",
        "%%MatrixMarket matrix array real general\n2 2\n0.1\n0\n-2\n1500",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_text_as_people_save_it(saved, text, encoding):
    assert read(saved(text, encoding)) == EXPECTED


@pytest.mark.parametrize(
    "text", ["1+2i,-j\n0.5I,3", "(1+2j) (0+-1j)\n5e-1j 3", "1 + 2i  0 - 1i\n0 + 0.5i  3"]
)
def test_complex_entries(saved, text):
    assert read(saved(text)) == sympy.Matrix([[1 + 2 * sympy.I, -sympy.I], [sympy.I / 2, 3]])


@given(st.fractions(), st.decimals(-1000, 1000, places=40))
def test_numbers_are_read_exactly(real, imaginary):
    assert parse_number(f"{real}{imaginary:+}j") == (real, Fraction(imaginary))


@pytest.mark.parametrize("storage", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("rows", [[[1, 2], [3, 4]], [[1, 2], [2, 0]], [[0, 2], [-2, 0]], [[1, 2j], [-2j, 3]]])
def test_files_that_scipy_and_numpy_write(tmp_path, storage, rows):
    scipy.io.mmwrite(tmp_path / "a.mtx", storage(np.array(rows)))
    np.save(tmp_path / "a.npy", rows)
    np.savetxt(tmp_path / "a.txt", rows)
    assert all(read(tmp_path / f"a.{kind}") == read(rows) for kind in ("mtx", "npy", "txt"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no numbers"),
        ("a,b\n", "no row of numbers"),
        ("1,2\n3,x", "line 2: 'x' is not a number"),
        ("1,2\n3,nan", "'nan' is not a number"),
        ("1,2\n3,1e999999999", "not a number"),
        ("1,2\n3,1e200", "limit"),
        ("1,2\n3,(4)", "not a number"),
        ("#DIV/0!,2\n3,4", "line 1: .* not a number"),
        ("1,2\n3,1/0", "not a number"),
        ("1,,2\n3,4,5\n6,7,8", "empty"),
        ("1,2\n3", "line 2 has 1 entries"),
        ("1,2,3\n4,5,6", "not square"),
        ("1,500;2\n3;4", "ambiguous"),
        ("1.500,5;2\n3;4", "ambiguous"),
        (b"PK\x03\x04\x00\x00", "binary"),
        (b"\x93NUMPY\x01", "not a .npy"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1", "announces 2"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n0 1 1", "from 1 to 2"),
        ("%%MatrixMarket matrix coordinate real general\n99999999 99999999 0", "limit"),
    ],
)
def test_bad_files_name_the_cause(saved, content, cause):
    with pytest.raises(InputError, match=f"a0: .*matrix.txt: .*{cause}"):
        read(saved(content))


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[Fraction(1)]], dtype=object))
    with pytest.raises(InputError, match="pickles are never loaded"):
        read(tmp_path / "a.npy")


@pytest.mark.parametrize(
    "matrix",
    [
        None,
        [1, 2],
        [[1, 2], [3]],
        np.eye(3),
        np.full((2, 2), np.nan),
        [["1", "2"]] * 2,
        sympy.eye(2) * sympy.Symbol("x"),
        "no such file",
    ],
)
def test_bad_matrices(matrix):
    with pytest.raises(InputError, match="^a1: "):
        exact_pencil(np.eye(2), matrix)

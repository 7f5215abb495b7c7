"""Files that hold more than one bare matrix: several variables, labels, headers and blocks of columns."""

import gzip
import ntpath
import string
import struct
import warnings

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from perturb import AccuracyWarning
from perturb.cli.main import main
from perturb.files.names import file_and_name
from perturb.files.read import read_matrix
from perturb.linalg.entries import MatrixError, exact_matrix

K, C = np.array([[0.0, 0], [0, 2]]), np.array([[0.0, 1], [-1, 0]])
OCTAVE = """# Created by Octave
# name: s
# type: scalar struct
# ndims: 2
 1 1
# length: 1
# name: K
# type: matrix
# rows: 2
# columns: 2
 7 7
 7 7

# name: note
# type: string
# elements: 1
# length: 3
1 2

# name: K
# type: diagonal matrix
# rows: 2
# columns: 2
0
2

# name: C
# type: int8 matrix
# ndims: 2
 2 2
  0
  -1
  1
  0
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "matrix"

    def read(content, name=""):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_matrix(f"{path}{name}")

    return read


@pytest.fixture(params=["mat", "mat 4", "npz", "octave", "octave gzip"])
def several(request, tmp_path):
    path = tmp_path / "a:b"
    with path.open("wb") as file:
        if request.param == "npz":
            np.savez(file, K=K, C=C, note="text", options=np.array({}, object))
        elif "mat" in request.param:
            variables = {"K": scipy.sparse.csc_array(K), "C": C, "note": "text"}
            scipy.io.savemat(file, variables, format="4" if "4" in request.param else "5")
        else:
            file.write(gzip.compress(OCTAVE.encode()) if "gzip" in request.param else OCTAVE.encode())
    return path


def test_a_variable_by_its_name(several, capsys):
    assert [read_matrix(f"{several}:{name}") for name in "KC"] == [exact_matrix(K), exact_matrix(C)]
    for name, cause in [("", "FILE:NAME from: K, C$"), (":k", "no variable 'k'.*K, C$"), (":note", "not a")]:
        with pytest.raises(MatrixError, match=cause):
            read_matrix(f"{several}{name}")
    assert main(["series", "eigenvalue", "--order", "2", "--pencil", f"{several}:K", f"{several}:C"]) == 0
    assert "1/2" in capsys.readouterr().out


def test_a_file_whose_own_name_has_a_colon_wins(several):
    several.with_name("a:b:K").write_text("1 2\n3 4")
    assert read_matrix(f"{several}:K") == exact_matrix([[1, 2], [3, 4]])


def test_a_drive_letter_is_no_file(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("os.path.splitdrive", ntpath.splitdrive)
        patch.setattr("os.path.exists", {"C", r"C:\m.mat", "C:m.mat"}.__contains__)
        found = [file_and_name(x) for x in (r"C:\m.mat", r"C:\m.mat:K", "C:m.mat:K", "C:K")]
    assert found == [(r"C:\m.mat", None), (r"C:\m.mat", "K"), ("C:m.mat", "K"), ("C:K", None)]


def test_a_name_is_never_ignored(read):
    with pytest.raises(MatrixError, match="no named variables"):
        read("1 2\n3 4", ":K")


@pytest.mark.parametrize(("code", "kind"), [(1000, "f8"), (1010, "f4"), (1020, "i4"), (1030, "i2")])
def test_big_endian_version_4(read, code, kind):
    a = np.array([[1, 2], [-3, 4]])
    values = a.T.astype(">" + kind).tobytes()
    assert read(struct.pack(">5i2s", code, 2, 2, 0, 2, b"a") + values) == exact_matrix(a)
    assert read(struct.pack(">5i2s", code, 2, 2, 1, 2, b"a") + 2 * values) == exact_matrix(a + 1j * a)


def harwell_boeing(kind, indices="  1  2  2", values=" 1.50D+00-2.00D-01 3.00D+00"):
    counts = f"{5:14}{1:14}{1:14}{1:14}{1:14}\n{kind:14}{2:14}{2:14}{3:14}{0:14}"
    formats = "(26I3)          (26I3)          (1P,8D9.2)          (8F9.2)\nF             1"
    return f"A title\n{counts}\n{formats}\n  1  3  4\n{indices}\n{values}\n     9.00     9.00\n"


def test_harwell_boeing(read, tmp_path):
    a = scipy.sparse.random_array((30, 30), density=0.3, format="csc", rng=np.random.default_rng(0))
    a.data -= 0.5
    for matrix in (a, (a * 100).astype(np.int32)):
        scipy.io.hb_write(tmp_path / "a.rua", matrix)
        assert read_matrix(tmp_path / "a.rua") == exact_matrix(matrix)
    assert read(harwell_boeing("RUA")) == exact_matrix([[1.5, 0], [-0.2, 3]])
    assert read(harwell_boeing("rsa").replace("\n", "\r\n")) == exact_matrix([[1.5, -0.2], [-0.2, 3]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("m,0,1\n0,5,6\n1,7,8", [[5, 6], [7, 8]]),
        ("m,-1,1\n-1,5,6\n1,7,8", [[5, 6], [7, 8]]),
        ("m,0,1\n10,5,6\n20,7,8", [[5, 6], [7, 8]]),
        ("m,a,b,c\n-1,5,6,0\n0,7,8,0\n1,0,0,1", [[5, 6, 0], [7, 8, 0], [0, 0, 1]]),
        ("a,b,c\n1,2,3\n4,5,6\n7,8,9", np.arange(1, 10).reshape(3, 3)),
        ("a,1,2,3\nb,4,5,6\nc,7,8,9", np.arange(1, 10).reshape(3, 3)),
        ("a,i,i\nb,7,8", [[1j, 1j], [7, 8]]),
        ("a,b,\n5,6,\n7,8,", [[5, 6], [7, 8]]),
        ("a,b\n5,6,\n7,8,", [[5, 6], [7, 8]]),
        ("i,j\n5,6\n7,8", [[5, 6], [7, 8]]),
        ("i,-i\n7,8", [[1j, -1j], [7, 8]]),
        ("a,0,1\nb,7,8", [[0, 1], [7, 8]]),
        ("0 1\n0 5 6\n1 7 8", [[5, 6], [7, 8]]),
        ("> m\n     [,1] [,2]\n[1,]    5    6\n[2,]    7    8", [[5, 6], [7, 8]]),
        ("[,1] [,2]\n[1,] 5 6\n[2,] 7 8", [[5, 6], [7, 8]]),
        ("     [,1]\n[1,]    5\n[2,]    7\n     [,2]\n[1,]    6\n[2,]    8", [[5, 6], [7, 8]]),
        ("      [,1] [,2]\n[1,] 5+ 1i 6+0i\n[2,] 7-10i 8+0i", [[5 + 1j, 6], [7 - 10j, 8]]),
        ('"V1" "V2"\n"4" 5 6\n"9" 7 8', [[5, 6], [7, 8]]),
        ('"1" 5 6\n"2" 7 8', [[5, 6], [7, 8]]),
        ("|    |   0 |   1 |\n|---:|----:|----:|\n|  0 |   5 |   6 |\n|  1 |   7 |   8 |", [[5, 6], [7, 8]]),
        ("# type: bool matrix\n# ndims: 2\n 2 2\n 1\n 0\n 1\n 1", [[1, 1], [0, 1]]),
        ("[0,1,2\n3,4,5\n6,7,8]", np.arange(9).reshape(3, 3)),
    ],
)
def test_tables(read, text, expected):
    assert read(text) == exact_matrix(expected)


@pytest.mark.parametrize(
    "text", ["0,1,2\n7,8,9\n4,5,6", "0,-7,8\n1,-9,4\n2,5,6", "i,0,1\n0,5,6\n1,7,8", "00,01,10\n7,8,9\n4,5,6"]
)
def test_what_could_be_labels_is_warned_of(read, text):
    with pytest.warns(AccuracyWarning, match="could be (a header|labels)"):
        assert read(text) == read(f"[{text}]")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,1,2\n1.0,2.0,3.0\n4.0,5.0,6.5", "not square: under its header"),
        (",0,1\n0,3.5,\n1,2.0,", "last cell is empty"),
        ("a\tb\tc\n1\t2\t\n3\t4\t", "last cell is empty"),
        (",a,b\nx,0,1\ny,4,5\nz,7,8", "not square"),
        ("nan,nan\n1,2\n3,4", "not a number"),
        (",5,6\n7,8,9\n4,3,2", "empty"),
        ("m\t0\t1\na 0\t4\t5\nb 1\t6\t7\nc 2\t8\t9", "not a number"),
        ("a,b,c,d\n1,2,3,4\n5,6,7,8\n9,10,11,12", "not square"),
        ("My matrix\n4 5 6\n7 8 9", "not square"),
        ('     [,1]\n[1,]    5\n [ reached getOption("max.print") -- omitted 1 row ]', "left out"),
        ("   0  1\n0  5  6\n1  7  8\n\n[9 rows x 9 columns]", "9 rows x 9"),
        ("# A tibble: 2 x 3\n  a b\n1 5 6\n2 7 8", "tibble"),
        ("   0  1  \\\n0  5  6\n1  7  8", "block of columns is missing"),
        ("# type: int8 matrix\n# ndims: 3\n 2 2 1\n1\n2\n3\n4", "square"),
        ("# type: int8 matrix\n# ndims: 2\n 2 2\n1\n2\n3", "announces 4"),
        ("# type: matrix\n# rows: 3\n# columns: 3\n1 2\n3 4", "announces 3"),
        (harwell_boeing("CUA"), "type CUA"),
        (harwell_boeing("RZA"), "one triangle"),
        (harwell_boeing("RUA", indices="  1  2  9"), "damaged"),
        (harwell_boeing("RUA", values=" 1.50D+00"), "3 values"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_refusals(read, text, cause):
    with pytest.raises(MatrixError, match=cause):
        read(text)


LABELS = {
    "counted": lambda n: list(range(n)),
    "from 1": lambda n: list(range(1, n + 1)),
    "letters": lambda n: list(string.ascii_lowercase[8 : 8 + n]),
    "words": lambda n: [f"site {k}" for k in range(n)],
}
WRITERS = {
    "csv": lambda frame: frame.to_csv(),
    "tabs": lambda frame: frame.to_csv(sep="\t"),
    "no index": lambda frame: frame.to_csv(index=False),
    "print": lambda frame: frame.to_string(),
    "wrapped": lambda frame: frame.to_string(line_width=30),
    "shortened": lambda frame: frame.to_string(max_rows=4, max_cols=4),
    "fewer rows": lambda frame: frame.to_string(max_rows=4),
}


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    size=st.integers(2, 11),
    more=st.sampled_from([0, 0, 0, 1, -1]),
    labels=st.tuples(st.sampled_from(list(LABELS)), st.sampled_from(list(LABELS))),
    name=st.sampled_from([None, "m"]),
    unit=st.sampled_from([1, 0.125, 0.5 + 1j]),
)
def test_a_frame_is_read_rightly_or_not_in_silence(read, writer, size, more, labels, name, unit):
    pandas = pytest.importorskip("pandas")
    values = np.random.default_rng(size).integers(-30, 30, (size + max(more, 0), size - min(more, 0))) * unit
    index, columns = (LABELS[kind](n) for kind, n in zip(labels, values.shape, strict=True))
    text = WRITERS[writer](pandas.DataFrame(values, pandas.Index(index, name=name), columns))
    try:
        with warnings.catch_warnings(action="error", category=AccuracyWarning):
            found = read(text)
    except (MatrixError, AccuracyWarning):
        assert more or ".." in text, text
    else:
        # Nothing tells the header 1, 2, 3 of an oblong frame from the first row of a matrix.
        is_hopeless = more == -1 and labels[1] == "from 1"
        assert is_hopeless or (not more and found == exact_matrix(values)), text


def test_a_float32_frame_reads_like_its_array(read):
    pandas = pytest.importorskip("pandas")
    values = np.array([[0.1, 0.7], [1e-7, 3]], np.float32)
    assert read(pandas.DataFrame(values).to_csv()) == exact_matrix(values)

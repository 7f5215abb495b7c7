"""Binary and compressed files, through numpy's and scipy's readers. Nothing is unpickled."""

from __future__ import annotations

import bz2
import gzip
import io
import re
import struct
import warnings
import zipfile
import zlib
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
from numpy.lib import format as npy

from perturb.files.names import chosen_variable, refuse_name
from perturb.linalg.entries import ExactMatrix, MatrixError, exact_matrix, square_size
from perturb.support.limits import MAX_FILE_BYTES

# Version 5, or the first integers of version 4 in either byte order: type, rows, columns, complex or not.
_MAT = re.compile(
    rb"MATLAB \d\.\d MAT-file.{105}(?:\0[\1\2]IM|[\1\2]\0MI)"
    rb"|[\0-\x34]\0\0\0...\0...\0[\0\1]\0\0\0"
    rb"|\0\0(?:\x03[\xe8-\xff]|\x04[\0-\x1c])\0...\0...\0\0\0[\0\1]",
    re.DOTALL,
)
_NUMERIC = re.compile(r"double|single|logical|sparse|u?int\d+")
# From the MAT-file format: the classes of arrays, and the types of their elements.
_SPARSE_CLASS = 5
_NUMERIC_CLASSES = range(5, 16)
_NUMBER_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16)
_COMPRESSED_TYPE = 15


def expanded(data: bytes) -> bytes:
    """What a gzip or bzip2 file holds; any other file as it is."""
    is_gzip = data.startswith(b"\x1f\x8b")
    if not is_gzip and not re.match(rb"BZh\d1AY&SY", data):
        return data
    try:
        with gzip.open(io.BytesIO(data)) if is_gzip else bz2.open(io.BytesIO(data)) as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise MatrixError(f"is a damaged compressed file: {error}") from None
    _check_expansion(len(data))
    return data


def _check_expansion(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise MatrixError(f"expands past the limit of {MAX_FILE_BYTES // 2**20} MB")


def read_binary(data: bytes, name: str | None) -> ExactMatrix | None:
    """The matrix in a .npy, .npz or .mat file, or its variable of that name; None for any other file."""
    if data.startswith(b"\x93NUMPY"):
        kind, load = ".npy", _npy
    elif data.startswith(b"PK\x03\x04"):
        kind, load = "binary .npz", _npz
    elif _MAT.match(data):
        kind, load = ".mat", _mat
    else:
        return None
    try:
        return exact_matrix(load(data, name))
    except MatrixError:
        raise
    except Exception as error:  # a damaged header surfaces as almost any exception
        raise MatrixError(
            f"is not a {kind} file of plain numbers (pickles are never loaded): {error}"
        ) from None


def _npy(data: bytes, name: str | None) -> Any:
    refuse_name(name)
    return np.load(io.BytesIO(data), allow_pickle=False)


def _npz(data: bytes, name: str | None) -> Any:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_expansion(sum(member.file_size for member in archive.infolist()))
        if not all(member.endswith(".npy") for member in archive.namelist()):
            raise MatrixError("is a binary archive of another kind; save it as .npz, Matrix Market or text")
        shapes = {member.removesuffix(".npy"): _shape(archive, member) for member in archive.namelist()}
    with _npy(data, None) as arrays:
        if {"format", "shape", "data"} <= set(arrays):
            refuse_name(name)
            square_size(tuple(arrays["shape"]))
            return checked_sparse(scipy.sparse.load_npz(io.BytesIO(data)))
        return arrays[chosen_variable(shapes, name)]


def _shape(archive: zipfile.ZipFile, member: str) -> tuple[int, ...] | None:
    """From the header alone, since an array beside the one that is wanted may be a pickle. None for text."""
    with archive.open(member) as file:
        is_short = npy.read_magic(file) == (1, 0)
        shape, _, kind = (npy.read_array_header_1_0 if is_short else npy.read_array_header_2_0)(file)
    return None if kind.kind in "SU" else shape


def _mat(data: bytes, name: str | None) -> Any:
    if data.startswith(b"MATLAB 7.3"):
        raise MatrixError("is a MATLAB 7.3 file, which is HDF5; save it with -v7")
    if data.startswith(b"MATLAB"):
        _check_variables(data)
    variables = scipy.io.whosmat(io.BytesIO(data))
    shapes = {key: shape if _NUMERIC.fullmatch(kind) else None for key, shape, kind in variables}
    shapes.pop("__function_workspace__", None)  # MATLAB's own bytes, beside a function handle or an object
    name = chosen_variable(shapes, name)
    if sum(key == name for key, _, _ in variables) > 1:
        raise MatrixError(f"holds several variables called {name}")
    square_size(shapes[name] or ())
    with warnings.catch_warnings(action="error", category=UserWarning):  # scipy only warns of corrupt data
        return checked_sparse(scipy.io.loadmat(io.BytesIO(data), variable_names=[name], spmatrix=False)[name])


def _check_variables(data: bytes) -> None:
    """scipy would expand compressed variables without a bound."""
    order = "<" if data[126:128] == b"IM" else ">"  # of the bytes
    at = 128  # past the header. Each variable begins with a tag of 8 bytes: its type and its length
    total = 0
    while at < len(data):
        kind, length = struct.unpack_from(order + "II", data, at)
        variable = data[at : at + 8 + length]
        at += 8 + length
        if kind == _COMPRESSED_TYPE:
            variable = zlib.decompressobj().decompress(variable[8:], MAX_FILE_BYTES + 1)
        total += len(variable)
        _check_expansion(total)
        _check_types(variable, order)


def _check_types(variable: bytes, order: str) -> None:
    """scipy crashes the interpreter on numbers whose type code is damaged."""
    (flags,) = struct.unpack_from(order + "I", variable, 16)
    kind = flags & 0xFF
    is_logical, is_complex = bool(flags & 0x200), bool(flags & 0x800)
    if kind not in _NUMERIC_CLASSES and not is_logical:
        return  # no numbers, so it is never loaded
    elements = ["shape", "name", "real parts"]
    if kind == _SPARSE_CLASS:
        elements += ["rows", "starts of columns"]
    if is_complex:
        elements += ["imaginary parts"]
    at = 24  # past the tag and the flags
    for _ in elements:
        code, length = struct.unpack_from(order + "II", variable, at)
        if code & 0xFFFF not in _NUMBER_TYPES or kind not in _NUMERIC_CLASSES:
            raise MatrixError("is a damaged .mat file")
        is_within_tag = code >> 16 != 0  # as a short element is
        padding = -length % 8
        at += 8 if is_within_tag else 8 + length + padding


def checked_sparse(matrix: Any) -> Any:
    if hasattr(matrix, "check_format"):  # scipy's compiled code trusts the indices
        if np.any(np.diff(matrix.indptr) < 0):
            raise MatrixError("is a sparse matrix with damaged indices")
        matrix.check_format(full_check=True)
    return matrix

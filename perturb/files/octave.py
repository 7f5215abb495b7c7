"""Octave's text format: variables one after the other, each under comments such as ``# type: matrix``."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from perturb.files.cells import Line, integers
from perturb.files.names import chosen_variable
from perturb.files.printed import read_printed
from perturb.files.tables import read_table
from perturb.files.triplets import read_octave_sparse
from perturb.linalg.entries import ExactMatrix, MatrixError, square_size

_FIELD = re.compile(r"[#%] (name|type|rows|columns|nnz|ndims|length): (.*)")
_NUMERIC = re.compile(r"(?:(?:sparse|float|complex|diagonal|bool|u?int\d+) )*(?:matrix|scalar)|bool")
_WITH_FIELDS = ("struct", "scalar struct", "class", "function handle")
_OTHERS = (*_WITH_FIELDS, "cell", "string", "sq_string", "range", "double_range", "permutation matrix")


@dataclass
class Variable:
    header: dict[str, str] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return self.header.get("type", "").removeprefix("global ")

    def shape(self) -> tuple[int, ...]:
        """Empty for a scalar, or if the header does not say."""
        if self.header.get("ndims", "").isdecimal() and self.lines:
            number, line = self.lines[0]
            return tuple(integers(number, line.split(), int(self.header["ndims"][:9])))
        sizes = [self.header.get(key, "") for key in ("rows", "columns")]
        return tuple(int(size[:12]) for size in sizes) if all(map(str.isdecimal, sizes)) else ()

    def member_count(self) -> int:
        """How many of the variables that follow are parts of this one."""
        length = self.header.get("length", "")
        if self.kind in _WITH_FIELDS and length.isdecimal():
            return int(length[:12])
        return math.prod(self.shape()) if self.kind == "cell" else 0


def octave_variables(lines: list[Line], content: list[Line]) -> list[Variable]:
    """There are none unless a comment names one of Octave's types. `content` has no comments."""
    variables = [Variable()]
    data = dict(content)
    for number, line in lines:
        if found := _FIELD.match(line.strip()):
            key = found[1]
            if key in ("name", "type") and "type" in variables[-1].header:  # the next variable begins
                variables.append(Variable())
            variables[-1].header[key] = found[2].strip()
        elif number in data:
            variables[-1].lines.append((number, data[number]))
    return variables if any(_NUMERIC.fullmatch(x.kind) or x.kind in _OTHERS for x in variables) else []


def read_octave(variables: list[Variable], name: str | None) -> ExactMatrix:
    outermost = list(_outermost(variables))
    named = {x.header.get("name", "unnamed"): x for x in outermost}
    if len(named) < len(outermost):
        raise MatrixError("holds several variables of the same name; save one matrix a file")
    shapes = {key: x.shape() if _NUMERIC.fullmatch(x.kind) else None for key, x in named.items()}
    variable = named[chosen_variable(shapes, name)]
    if re.search("sparse|diagonal", variable.kind):
        return read_octave_sparse(variable.header, variable.lines)
    shape, lines = variable.shape(), variable.lines
    size = square_size(shape) if shape else None
    if size and "ndims" in variable.header:  # integers and logicals: one on each line, column by column
        listed = lines[1:]
        if len(listed) != size * size:
            raise MatrixError(f"has {len(listed)} entries, but its header announces {size * size}")
        lines = [(listed[row][0], " ".join(text for _, text in listed[row::size])) for row in range(size)]
    matrix = (read_printed(lines) if lines else None) or read_table(lines, labels=not size, is_dense=True)
    if size not in (None, matrix.size):
        raise MatrixError(f"has {matrix.size} rows, but its header announces {size}")
    return matrix


def _outermost(variables: list[Variable]) -> Iterator[Variable]:
    """Those that are no part of a struct or a cell."""
    members = 0  # that are still to come
    for variable in variables:
        if members:
            members -= 1
        else:
            yield variable
        members += variable.member_count()

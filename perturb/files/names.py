"""``FILE:NAME``, which picks one variable of a file that holds several."""

from __future__ import annotations

import os
from collections.abc import Collection

from perturb.linalg.entries import MatrixError

_LISTED = 40  # names in a message


def file_and_name(path: str | os.PathLike[str]) -> tuple[str, str | None]:
    """The file, and the name after its colon if there is one. A file whose own name has the colon wins."""
    whole = os.fspath(path)
    drive, rest = os.path.splitdrive(whole)
    file, colon, name = rest.rpartition(":")
    is_variable = colon and file and not os.path.exists(whole) and os.path.exists(drive + file)
    return (drive + file, name) if is_variable else (whole, None)


def chosen_variable(shapes: dict[str, tuple[int, ...] | None], name: str | None) -> str:
    """The variable of that name, or else the only matrix. One that holds no numbers has no shape."""
    numeric = {key: shape for key, shape in shapes.items() if shape is not None}
    matrices = [key for key, shape in numeric.items() if len(shape) == 2 and min(shape) > 1] or list(numeric)
    if name in numeric:
        return name
    if name in shapes:
        raise MatrixError(f"{name} is not a matrix of numbers; the file has: {_listed(matrices)}")
    if name is not None:
        raise MatrixError(f"has no variable {name!r}; it has: {_listed(matrices)}")
    if not matrices:
        others = f", only: {_listed(shapes)}" if shapes else ""
        raise MatrixError(f"holds no matrix of numbers{others}")
    if len(matrices) > 1:
        raise MatrixError(f"holds several variables; choose one as FILE:NAME from: {_listed(matrices)}")
    return matrices[0]


def refuse_name(name: str | None) -> None:
    """For a format whose one matrix has no name."""
    if name is not None:
        raise MatrixError(f"has no named variables; leave out the :{name}")


def _listed(names: Collection[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(name[:63] for name in list(names)[:_LISTED]) + more or "no matrix"

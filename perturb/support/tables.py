"""Tables as aligned text, HTML and CSV. Imports nothing heavy, since the command line starts here."""

from __future__ import annotations

import csv
import html
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any, ClassVar, ParamSpec, TypeVar

from perturb.support.errors import InputError
from perturb.support.limits import MAX_GRID_ROWS

if TYPE_CHECKING:
    import numpy as np
    import pandas
    from numpy.typing import DTypeLike

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_SHOWN_IN_JUPYTER = 24
BLOCK = 20_000  # rows, or values, that become Python objects at one time
_REAL = r"(?:\d+/\d+|\d+(?:\.\d*)?(?:[eE][-+]?\d+)?|inf)"
_NUMBER = re.compile(rf"-?{_REAL}(?:j|[-+]{_REAL}j)?")
# Where a formula would start: in a cell, or in a part of it that another choice of separator splits off.
_FORMULA = re.compile(r"""(?:^|[;\t\r\n])(?=[\s"]*[-+=@])|,(?=[\s"]*[=@+])""")


def _isolated(method: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """`isolated`, whose numerical libraries load at the first call."""

    @wraps(method)
    def call(*args: Arguments.args, **options: Arguments.kwargs) -> Result:
        from perturb.support.isolation import isolated

        return isolated(method)(*args, **options)

    return call


def plain(value: object) -> object:
    """Python's numbers in place of numpy's, whose text follows the user's print options."""
    if type(value) is tuple or type(value) is list:
        return type(value)(map(plain, value))
    return value.tolist() if hasattr(value, "dtype") and hasattr(value, "tolist") else value


class Rounded(float):
    """A float that shows only the digits its error leaves standing. CSV and JSON keep them all."""

    text: str

    def __new__(cls, value: float, error: float = 0) -> Rounded:
        self = super().__new__(cls, value)
        if error >= abs(value) > 0:
            self.text = "0"
        else:
            # The most digits, up to 12, of which the error is under half a unit.
            digits = next((d for d in range(12, 1, -1) if error <= 0.5 * 10.0**-d * abs(value)), 1)
            self.text = f"{value:.{digits}g}"
        return self


class ErrorBar(float):
    """An error estimate, shown to two digits."""

    @property
    def text(self) -> str:
        return f"{self:.1e}" if self else "0"


class Numeral(str):
    """The text of a number that may not fit a float. It keeps the ``number`` and its ``digits``."""

    number: Any
    digits: int

    def __new__(cls, text: str, number: Any = None, digits: int = 0) -> Numeral:
        self = super().__new__(cls, text)
        self.number, self.digits = number, digits
        return self


def _text(cell: object) -> str:
    if isinstance(cell, (Rounded, ErrorBar)):
        return cell.text
    cell = cell if isinstance(cell, (float, str)) else plain(cell)
    if isinstance(cell, (float, complex)):
        return f"{cell:.12g}"
    return "" if cell is None else str(cell)


def _inert(cell: object) -> object:
    """The cell in a form that no spreadsheet runs as a formula. Numbers stay as they are."""
    if cell is None or isinstance(cell, int | float | Numeral):
        return cell
    text = str(cell)
    if _NUMBER.fullmatch(text):
        return text
    if hasattr(cell, "free_symbols") and text.startswith("-"):  # sympy reads this back
        text = f"({text})"
    return _FORMULA.sub(r"\g<0>'", text)


@_isolated
def _csv(rows: Iterable[Sequence[Any]]) -> str:
    output = io.StringIO()
    cells = ([repr(float(x)) if isinstance(x, float) else _inert(plain(x)) for x in row] for row in rows)
    csv.writer(output, lineterminator="\n").writerows(cells)
    return output.getvalue()


class Rows(Sequence[Sequence[Any]]):
    """The rows of a long table, made only as they are read.

    A column is a function that makes a cell, or None; its values; and the function's further arguments.
    """

    def __init__(self, columns: Iterable[tuple[Any, ...]]) -> None:
        self.columns = list(columns)

    def __len__(self) -> int:
        return len(self.columns[0][1])

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, slice):
            first = range(len(self))[index]
            return self[first : first + 1][0]
        cells: list[Iterable[Any]] = []
        for make, *sources in self.columns:
            parts: list[Any] = [plain(source[index]) for source in sources]
            cells.append(parts[0] if make is None else map(make, *parts))
        return list(zip(*cells, strict=True))

    def __iter__(self) -> Iterator[Sequence[Any]]:
        for first in range(0, len(self), BLOCK):
            yield from self[first : first + BLOCK]

    def unrounded(self) -> Rows:
        """The values alone."""
        return Rows((None, column[1]) for column in self.columns)


@dataclass(frozen=True)
class Table:
    """Rows of numbers or strings under column names."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    title: str = ""

    @classmethod
    def joined(cls, names: Sequence[str], parts: Iterable[tuple[Sequence[float], Table]]) -> Table:
        """Tables of the same columns one below the other, each with its values of some leading columns."""
        rows: list[Sequence[Any]] = []
        for values, table in parts:
            if len(rows) + len(table.rows) > MAX_GRID_ROWS:
                raise InputError("pe", f"gives a table of more rows than the limit of {MAX_GRID_ROWS}")
            rows += [(*map(float, values), *row) for row in table.rows]
        return cls([*names, *table.columns], rows, table.title)

    def __str__(self) -> str:
        return "".join(self.text_pieces())

    def text_pieces(self) -> Iterator[str]:
        """The aligned text, a block of rows at a time."""
        starts: Iterable[int] = range(0, len(self.rows), BLOCK)
        if len(self.rows) > BLOCK:
            from perturb.support.progress import progress

            starts = progress(starts, "formatting")
        widths, blocks = [len(name) for name in self.columns], []
        for first in starts:
            columns = self._texts(first)
            widths = [max(width, *map(len, texts)) for width, texts in zip(widths, columns, strict=True)]
            blocks.append(["\0".join(texts) for texts in columns])  # far smaller than a string for each cell

        def line(texts: Iterable[str]) -> str:
            return "  ".join(map(str.ljust, texts, widths)).rstrip()

        heading = line(self.columns)
        yield f"{self.title}\n{heading}" if self.title else heading
        for block in blocks:
            yield "".join("\n" + line(row) for row in zip(*(x.split("\0") for x in block), strict=True))

    @_isolated
    def _texts(self, first: int) -> list[list[str]]:
        return [list(map(_text, cells)) for cells in zip(*self.rows[first : first + BLOCK], strict=True)]

    def csv(self) -> str:
        """Comma-separated values with a header; floats keep every digit."""
        return "".join(self.csv_pieces())

    def csv_pieces(self) -> Iterator[str]:
        """`csv`, a block of rows at a time."""
        rows = self.rows.unrounded() if isinstance(self.rows, Rows) else self.rows
        yield _csv([self.columns])
        for first in range(0, len(rows), BLOCK):
            yield _csv(rows[first : first + BLOCK])

    @_isolated
    def to_pandas(self) -> pandas.DataFrame:
        """The table as a frame of unrounded numbers. One of named quantities becomes a single row."""
        from perturb.support.frames import data_frame

        if list(self.columns) == ["quantity", "value"]:
            return data_frame((name for name, _ in self.rows), ([x] for _, x in self.rows), self.title)
        if isinstance(self.rows, Rows):
            return data_frame(self.columns, (column[1] for column in self.rows.columns), self.title)
        columns = ([row[k] for row in self.rows] for k in range(len(self.columns)))
        return data_frame(self.columns, columns, self.title)

    @_isolated
    def _repr_html_(self) -> str:
        rows, half = self.rows, _SHOWN_IN_JUPYTER // 2
        if not len(rows):
            return f"<p>{html.escape(self.title or 'No rows')}</p>"
        note = ""
        if len(rows) > _SHOWN_IN_JUPYTER:
            note = f"<p><small>{_hidden(len(rows) - 2 * half, 'rows')}</small></p>"
            rows = [*rows[:half], ["…"] * len(self.columns), *rows[-half:]]

        def line(cells: Sequence[Any], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(_text(cell))}</{tag}>" for cell in cells) + "</tr>"

        caption = f"<caption>{html.escape(self.title)}</caption>" if self.title else ""
        body = "".join(line(row, "td") for row in rows)
        return f"<table>{caption}<thead>{line(self.columns, 'th')}</thead><tbody>{body}</tbody></table>{note}"


def _hidden(count: int, what: str) -> str:
    return f"{count:,} {what} are hidden; print() or to_pandas() shows them all"


def basis_note(cutoffs: Any, order: int | None = None) -> str:
    """A table's note on how its numbers were made."""
    basis = "untruncated" if cutoffs is None else f"Bessel basis, cutoffs ({cutoffs.n_max}, {cutoffs.l_max})"
    return basis if order is None else f"{basis}, through order {order}"


def measured_table(
    inputs: dict[str, Any], values: dict[str, tuple[Any, Any]], errors: dict[str, Any], title: str
) -> Table:
    """Columns of inputs, of values cut to the errors paired with them, and of errors. None is left out."""
    columns: dict[str, tuple[Any, ...]] = {name: (None, x) for name, x in inputs.items() if x is not None}
    columns |= {name: (Rounded, *pair) for name, pair in values.items()}
    columns |= {name: (_error_bar, x) for name, x in errors.items() if x is not None}
    if len({len(column[1]) for column in columns.values()}) > 1:
        raise ValueError("the columns of a table differ in length")
    rows = Rows(columns.values())
    return Table(list(columns), rows if len(rows) > BLOCK else rows[:], title)


def _error_bar(error: float | None) -> ErrorBar | None:
    return None if error is None else ErrorBar(error)


class Tabular:
    """A result that prints, and renders in Jupyter, as its table, and that numpy and pandas can read."""

    _main: ClassVar[str]  # the attribute that `numpy.asarray` gives

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # IPython prefers a dataclass's own __repr__ to an inherited _repr_pretty_.
        cls._repr_pretty_ = cls._repr_pretty_  # type: ignore[method-assign]
        # Arithmetic on the way to a table would otherwise round to the user's precision.
        for name in {"table", "__str__", "__repr__"} & vars(cls).keys():
            setattr(cls, name, _isolated(vars(cls)[name]))

    def table(self) -> Table:
        raise NotImplementedError

    def to_pandas(self) -> pandas.DataFrame:
        """The table as a frame of unrounded numbers. It needs pandas, which is optional.

        Returns
        -------
        pandas.DataFrame
            Values of more than 15 digits stay mpmath numbers, and exact fractions sympy's.

        Examples
        --------
        >>> perturb.Disk(gamma=0.8).survival([0.1, 0.2], pe=4).to_pandas()[["t", "survival"]]
             t  survival
        0  0.1  0.7...
        1  0.2  0.309095
        """
        return self.table().to_pandas()

    @_isolated
    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        import numpy as np

        from perturb.support.frames import narrowed

        values = narrowed(getattr(self, self._main), getattr(self, "digits", None))
        return np.array(values, dtype=dtype, copy=copy)

    def __str__(self) -> str:
        return str(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        lines = str(self).splitlines()
        if (hidden := len(lines) - _SHOWN_IN_JUPYTER) > 1:
            lines = [*lines[:_SHOWN_IN_JUPYTER], f"… {_hidden(hidden, 'lines')}"]
        printer.text("\n".join(lines))


class Described:
    """A record that keeps its repr, but that Jupyter shows as a table of quantities."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._repr_pretty_ = cls._repr_pretty_  # type: ignore[method-assign]  # as in `Tabular`

    def _description(self) -> Table:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return self._description()._repr_html_()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self._description()))

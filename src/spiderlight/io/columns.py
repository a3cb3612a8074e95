"""Named columns from any table: delimited text, ECSV or FITS."""

import csv
import re
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Table
from numpy.typing import NDArray

from ..errors import InputError, quoted, warn
from .files import MAX_TABLE_BYTES, is_fits, read_text
from .results import parse_ecsv
from .types import Array

MAX_COLUMNS = 5000
MISSING = {"", "nan", "na", "n/a", "#n/a", "-", "--", "...", "null", "none", "indef", "?"}
# Spreadsheets start their errors with a hash too, as in #DIV/0!.
_COMMENT = re.compile(r'[\s"]*[#%!](?![A-Z/0]+[!?]|N/A)')
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][+-]?\d+)?", re.ASCII)
_SIGNS = {"<": "<", ">": ">", "\u2264": "<", "\u2265": ">"}
_BOUND = re.compile(rf"([{''.join(_SIGNS)}])=?\s*({_NUMBER.pattern})", re.ASCII)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


@dataclass
class Columns:
    """A table as it was found. Columns without a header are named 1, 2, 3 and so on."""

    path: Path
    names: list[str]
    values: list[Any]
    units: dict[str, str] = field(default_factory=dict)
    meta: dict[str, Any] = field(default_factory=dict)
    lines: Sequence[int] | None = None

    def __len__(self) -> int:
        return len(self.values[0])

    def place(self, row: int) -> str:
        return f"{self.path}, " + (f"line {self.lines[row]}" if self.lines else f"row {row + 1}")

    def text(self, name: str) -> NDArray[np.str_]:
        column = self.values[self.names.index(name)]
        return np.char.strip(np.where(np.ma.getmaskarray(column), "", np.asarray(column, str)))

    def numbers(self, name: str) -> Array:
        """A column as floats, with NaN for what is missing."""
        column = self.values[self.names.index(name)]
        if not isinstance(column, list) and column.dtype.kind in "fiub":
            return np.ma.filled(np.ma.asarray(column).astype(float), np.nan).view(np.ndarray)
        cells = column if isinstance(column, list) else self.text(name).tolist()
        values, marks = np.full(len(cells), np.nan), set[str]()
        for row, cell in enumerate(cells):
            if _NUMBER.fullmatch(cell):
                marks.update(mark for mark in ".," if mark in cell)
                values[row] = float(cell.lower().replace(",", ".").replace("d", "e"))
            elif cell.lower() not in MISSING:
                raise InputError(
                    f"{self.place(row)}: {quoted(cell)} in column {quoted(name)} is not a "
                    "number. Correct it, or remove the row"
                )
            if len(marks) > 1:
                raise InputError(
                    f"{self.place(row)}: column {quoted(name)} mixes points and commas, so "
                    f"{quoted(cell)} is ambiguous. Save it with one decimal mark and no grouping"
                )
        return values

    def bounds(self, name: str) -> tuple[Array, NDArray[np.str_]]:
        """The numbers of a column that may hold cells such as >21.5, and each one's sign or ""."""
        column, signs = self.values[self.names.index(name)], np.full(len(self), "")
        if not isinstance(column, list) and column.dtype.kind in "fiub":
            return self.numbers(name), signs
        cells = list(column) if isinstance(column, list) else self.text(name).tolist()
        for row, cell in enumerate(cells):
            if match := _BOUND.fullmatch(cell):
                signs[row], cells[row] = _SIGNS[match[1]], match[2]
        return replace(self, names=[name], values=[cells]).numbers(name), signs


def from_table(table: Table, path: Path) -> Columns:
    names = [name for name in table.colnames if getattr(table[name], "ndim", 0) == 1]
    if not names or not len(table):
        raise InputError(f"{path}: the table has no rows. Check the step that wrote it")
    values = [table[name] for name in names]
    if odd := [n for n, column in zip(names, values, strict=True) if not hasattr(column, "dtype")]:
        raise InputError(f"{path}: column {quoted(odd[0])} holds objects. Save it as numbers")
    units = {n: str(table[n].unit) for n in names if getattr(table[n], "unit", None)}
    return Columns(path, names, values, units, dict(table.meta))


def read_fits_tables(path: Path) -> list[Columns]:
    """Every table extension that has rows, with the primary header and its own as meta."""
    try:
        with warnings.catch_warnings(action="ignore"), fits.open(path, memmap=False) as file:
            tables = []
            for unit in file:
                if isinstance(unit, fits.BinTableHDU | fits.TableHDU) and len(unit.data):
                    table = Table.read(unit, unit_parse_strict="silent")
                    table.meta = {**file[0].header, **unit.header}
                    tables.append(table)
            end = file.fileinfo(len(file) - 1)
            cut_short = path.stat().st_size != end["datLoc"] + end["datSpan"]
    except Exception as error:  # astropy raises many kinds
        raise InputError(f"{path}: damaged FITS ({quoted(error, 80)}). Copy it again") from None
    if cut_short:
        raise InputError(f"{path}: the FITS file is cut short. Copy it again")
    if not tables:
        raise InputError(f"{path}: this FITS file holds no table. Give a log or a light curve")
    return [from_table(table, path) for table in tables]


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split() if delimiter == " " else [c.strip() for c in line.split(delimiter)]
    if delimiter == " ":
        line = line.strip().replace("\t", " ")
    try:
        return [
            c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def _is_data(cells: list[str]) -> bool:
    return len(cells) > 1 and any(_NUMBER.fullmatch(cell) for cell in cells)


def _layout(lines: list[str]) -> tuple[str, int]:
    """The delimiter that turns the most lines into rows of numbers, and the rows' width."""
    sample = lines[:: max(1, len(lines) // 200)]
    best = (0, 0), " ", 0
    for delimiter in ";\t|, ":
        rows = [_split(line, delimiter) for line in sample]
        # A cell such as "5 18" or "0.5," shows that the line was cut in the wrong places.
        rows = [
            r
            for r in rows
            if _is_data(r) and not re.search(r"\d[ \t;|]+[-+]?\d+([.,]|\n)", "\n".join(r) + "\n")
        ]
        if rows:
            width, count = Counter(map(len, reversed(rows))).most_common(1)[0]
            numbers = sum(bool(_NUMBER.fullmatch(c)) for r in rows if len(r) == width for c in r)
            if (count, numbers) > best[0]:
                best = (count, numbers), delimiter, width
    return best[1:]


def _header(
    lines: list[str], delimiter: str, width: int, is_known: Callable[[str], bool]
) -> tuple[list[str], dict[str, str]]:
    """Of the lines above the data, the one with the most known names, and units below it."""
    rows = []
    for line in lines[-200:]:
        line = (
            re.sub(r"(?i)^[#%!\s]*(columns?\s*:)?", "", line.strip(" "))
            if line.lstrip()[:1] in "#%!"
            else line
        )
        cells = _split(re.sub(r" +(?=[(\[])", "", line) if delimiter == " " else line, delimiter)
        if len(cells) == width:
            rows.append(cells)
    scores = [sum(map(is_known, cells)) for cells in rows]
    if not rows or not (max(scores) or lines[-1].lstrip()[:1] not in "#%!"):
        return [str(n + 1) for n in range(width)], {}
    best = max(range(len(rows)), key=lambda n: (scores[n], n))
    names = [name or str(n + 1) for n, name in enumerate(rows[best])]
    below = (
        rows[best + 1] if best + 1 < len(rows) and not _is_data(rows[best + 1]) else [""] * width
    )
    return names, {n: u.strip("()[]") for n, u in zip(names, below, strict=True) if u.strip("-=")}


def _from_text(text: str, path: Path, is_known: Callable[[str], bool]) -> Columns:
    numbered = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    body = [
        (n, re.split(r"\s#(?![A-Z/0]+[!?]|N/A)", line)[0])
        for n, line in numbered
        if not _COMMENT.match(line)
    ]
    delimiter, width = _layout([line for _, line in body])
    if not width:
        raise InputError(f"{path}: found no rows of numbers. Check that this is the right file")
    if width > MAX_COLUMNS:
        raise InputError(f"{path}: more than {MAX_COLUMNS} columns. Check its line ends")
    rows = [(n, _split(line, delimiter)) for n, line in body]

    def n_numbers(cells: list[str]) -> int:
        return sum(is_number(cell) or bool(_BOUND.fullmatch(cell)) for cell in cells)

    # The data start below the header. Without one, they start at the first row like the others.
    named = [k for k, (_, c) in enumerate(rows[:200]) if not _is_data(c) and any(map(is_known, c))]
    usual = max(n_numbers(cells) for _, cells in rows[-20:])
    after = next((k for k in named if len(rows[k][1]) >= width), None)
    first = next(
        (
            k
            for k, (_, cells) in enumerate(rows)
            if (2 * n_numbers(cells) > usual if after is None else k > after and _is_data(cells))
        ),
        len(rows),
    )
    if first == len(rows):
        raise InputError(f"{path}: found no rows of numbers below the header. Check the file")
    above = [line for n, line in numbered if n < rows[first][0]]
    names, units = _header(above, delimiter, width, is_known)
    rows = [(n, cells) for n, cells in rows[first:] if cells != names]
    if len(rows) > 1 and len(rows[-1][1]) < width:
        warn(f"{path}, line {rows.pop()[0]}: the last row is cut short, and was dropped")
    for n, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"{path}, line {n}: {len(cells)} fields, where other rows have {width}. "
                "Correct the row, and write nan for a missing value"
            )
    values = [[cells[k] for _, cells in rows] for k in range(width)]
    return Columns(path, names, values, units, {"comments": above}, [n for n, _ in rows])


def read_columns(path: Path, is_known: Callable[[str], bool]) -> list[Columns]:
    """The tables in a file. ``is_known`` says which names mark a line of text as the header."""
    if is_fits(path):
        return read_fits_tables(path)
    text = read_text(path, MAX_TABLE_BYTES)
    if text.lstrip().startswith("# %ECSV"):
        return [from_table(parse_ecsv(text, path), path)]
    return [_from_text(text, path, is_known)]

"""A light curve that is already in memory, made ready for the reader of files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units
from astropy.table import Column, Table

from ...errors import InputError, quoted
from ...io.columns import Columns, from_table
from . import headings


def _from_mapping(columns: Mapping[Any, Any]) -> Table:
    """One value, such as a band's name, stands for a whole column."""
    n_rows = max((len(c) for c in columns.values() if np.ndim(c)), default=0)
    table = Table()
    for name, column in columns.items():
        whole = column if np.ndim(column) else [column] * n_rows
        if len(whole) != n_rows:
            raise ValueError(f"column {quoted(name)} has another length than the others")
        is_quantities = n_rows and isinstance(whole, list) and hasattr(whole[0], "unit")
        table[str(name)] = units.Quantity(whole) if is_quantities else whole
    return table


def _as_table(source: Any) -> Table:
    if isinstance(source, Table):
        return Table(source, copy=True)
    if isinstance(source, Mapping):
        return _from_mapping(source)
    if hasattr(source, "iloc"):  # pandas, which we do not import
        return Table.from_pandas(source.rename(columns=str), index=source.index.name is not None)
    array = np.asarray(source)
    if array.dtype.names is None and array.ndim != 2:
        raise ValueError(f"a {type(source).__name__} is not a table")
    numbers = None if array.dtype.names else [str(n + 1) for n in range(array.shape[1])]
    return Table(array, names=numbers)


def as_columns(source: object, name: str) -> Columns:
    """Of a Table, a DataFrame, a dict of columns, or an array. Fluxes with no unit are in Jy."""
    try:
        table = _as_table(source)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{name}: {error}. Give a path, a Table, a DataFrame or a dict of columns"
        ) from None
    for column in list(table.itercols()):
        if isinstance(column, Column) and column.dtype.kind == "O":
            cells = ["" if cell is None else str(cell) for cell in column.tolist()]
            table[column.name] = Column(cells, unit=column.unit)
    return from_table(table, Path(name))


def assume_janskys(table: Columns, flux_column: str | None) -> None:
    """Unless the column, its heading or an earlier reading says otherwise."""
    if flux_column and headings.split_unit(flux_column)[1] is None and "kind" not in table.meta:
        table.units.setdefault(flux_column, "Jy")

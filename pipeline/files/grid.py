"""A rectangle of numbers with no header."""

from pathlib import Path

import numpy as np

from pipeline import limits
from pipeline.errors import InputError
from pipeline.files.table import Table, is_number, read_table


def read_grid(path: Path, lowest: float, highest: float, what: str) -> np.ndarray:
    return grid_of(read_table(path, limits.SMALL_FILE_BYTES), lowest, highest, what)


def grid_of(table: Table, lowest: float, highest: float, what: str) -> np.ndarray:
    """(rows, columns) floats. Rows of words above or below the numbers are titles and notes."""
    numeric = [
        i
        for i, row in enumerate(table.rows)
        if 2 * sum(map(is_number, row.cells)) >= sum(map(bool, row.cells))
    ]
    if not numeric:
        raise InputError(f"{table.path}: no rows of numbers. Give one {what} for each module.")
    rows = table.rows[numeric[0] : numeric[-1] + 1]
    if sum(len(row.cells) for row in rows) > limits.MODULES:
        raise InputError(f"{table.path}: over the limit of {limits.MODULES:,} modules.")
    # A spreadsheet whose data does not start in column A saves empty cells before it.
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    grid = []
    for line, cells in rows:
        if len(cells) != len(rows[0].cells):
            raise table.error(
                line,
                f"{len(cells) - margin} values, but line {rows[0].line} has "
                f"{len(rows[0].cells) - margin}. Give every row the same number.",
            )
        values = [table.number(cell, line) for cell in cells[margin:]]
        for value in values:
            if not lowest <= value <= highest:
                raise table.error(line, f"{what} {value:g} is outside {lowest:g} to {highest:g}.")
        grid.append(values)
    return np.array(grid)

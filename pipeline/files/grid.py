"""A rectangle of numbers with no header."""

import re
from pathlib import Path

import numpy as np

from pipeline import limits
from pipeline.errors import InputError
from pipeline.files.table import Table, is_number, read_table

_LIKE_A_VALUE = re.compile(r"[-+.]?\d|(nan|inf|n/?a|#.*|-+|\?+)$", re.IGNORECASE)


def read_grid(path: Path, lowest: float, highest: float, what: str) -> np.ndarray:
    grid = grid_of(read_table(path, limits.SMALL_FILE_BYTES), lowest, highest, what)
    counts_up = grid[0, 0] in (0, 1) and (np.diff(grid[0]) == 1).all()
    if min(grid.shape) > 1 and counts_up:
        raise InputError(
            f"{path}: the first row counts up from {grid[0, 0]:g}, like a header. Remove it."
        )
    return grid


def grid_of(table: Table, lowest: float, highest: float, what: str) -> np.ndarray:
    """(rows, columns) floats. Rows of words above or below the numbers are titles and notes."""
    width = max(sum(map(is_number, row.cells)) for row in table.rows)
    numeric = [index for index, row in enumerate(table.rows) if _is_data(row.cells, width)]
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


def _is_data(cells: list[str], width: int) -> bool:
    """A row of mistyped values is data too, so that it is refused and not skipped as a title."""
    filled = [cell for cell in cells if cell]
    if 2 * sum(map(is_number, filled)) >= len(filled):
        return True
    return len(filled) == width and any(_LIKE_A_VALUE.match(cell) for cell in filled)

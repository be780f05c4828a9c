"""Which cells an occluder could shade. It never rules out one that a ray would hit."""

import numpy as np
from numba import njit

from pipeline.shading.boxes import BoxTree

Vector = tuple[float, float, float]


@njit(cache=True, nogil=True, error_model="numpy")
def find_candidates(
    tree: BoxTree,
    directions: np.ndarray,
    frames: np.ndarray,
    cell_centres: np.ndarray,
    cell_size: np.ndarray,
    pairs: np.ndarray,
    cells: np.ndarray,
) -> int:
    """Fill `pairs` (n, 2: direction, module) and `cells` (n, cells) and return n.

    `frames` is (modules, 4, 3): corner, long side, short side and normal. `cell_centres`
    (cells, 2) and `cell_size` (2,) are shares of those sides.
    """
    found = 0
    for step in range(len(directions)):
        sun = (directions[step, 0], directions[step, 1], directions[step, 2])
        for module in range(len(frames)):
            if _dot(_row(frames, module, 3), sun) <= 0:
                continue
            corner, along = _row(frames, module, 0), _row(frames, module, 1)
            across = _row(frames, module, 2)
            centre = _point(corner, along, across, 0.5, 0.5)
            if not _reaches(tree, centre, along, across, 0.5, 0.5, sun):
                continue
            any_cell = False
            for cell in range(len(cell_centres)):
                centre = _point(corner, along, across, cell_centres[cell, 0], cell_centres[cell, 1])
                hit = _reaches(tree, centre, along, across, cell_size[0] / 2, cell_size[1] / 2, sun)
                cells[found, cell] = hit
                any_cell |= hit
            pairs[found, 0], pairs[found, 1] = step, module
            found += any_cell
    return found


@njit(error_model="numpy", forceinline=True)
def _reaches(
    tree: BoxTree,
    centre: Vector,
    along: Vector,
    across: Vector,
    long: float,
    short: float,
    sun: Vector,
) -> bool:
    """The slab test for a ray from a rectangle's centre, with each box grown by the rectangle."""
    box = 0
    while box < len(tree.after):
        enter, leave = 0.0, np.inf
        for side in range(3):
            axis = _row(tree.axes, box, side)
            reach = (
                tree.half_size[box, side]
                + long * abs(_dot(axis, along))
                + short * abs(_dot(axis, across))
            )
            offset = tree.middle[box, side] - _dot(axis, centre)
            slope = _dot(axis, sun)
            inverse = 1 / slope if abs(slope) > 1e-12 else 1e12
            enter = max(enter, offset * inverse - reach * abs(inverse))
            leave = min(leave, offset * inverse + reach * abs(inverse))
        if enter > leave:
            box = tree.after[box]
        elif tree.after[box] == box + 1:
            return True
        else:
            box += 1
    return False


@njit(forceinline=True)
def _row(stack: np.ndarray, item: int, row: int) -> Vector:
    return stack[item, row, 0], stack[item, row, 1], stack[item, row, 2]


@njit(forceinline=True)
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@njit(forceinline=True)
def _point(corner: Vector, along: Vector, across: Vector, long: float, short: float) -> Vector:
    return (
        corner[0] + long * along[0] + short * across[0],
        corner[1] + long * along[1] + short * across[1],
        corner[2] + long * along[2] + short * across[2],
    )

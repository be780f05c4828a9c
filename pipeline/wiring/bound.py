"""Lower bounds on Z, the sum over patterns of the most shaded modules in any row."""

from collections.abc import Iterator

import numpy as np


def simple_bound(masks: np.ndarray, row_sizes: np.ndarray) -> int:
    """Z if each of `masks` (patterns, modules) spread evenly over `row_sizes` (rows,)."""
    capacity = np.minimum.outer(np.arange(row_sizes.max() + 1), row_sizes).sum(axis=1)
    return int(np.searchsorted(capacity, masks.sum(axis=1)).sum())


def tightened_bounds(
    masks: np.ndarray, row_sizes: np.ndarray, incumbent: np.ndarray, seconds: float, seed: int
) -> Iterator[int]:
    """Yield ever larger lower bounds on Z, starting with the simple one."""
    yield simple_bound(masks, row_sizes)

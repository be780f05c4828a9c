"""A sum over a year's steps, from those that matter most and a checked sample of the rest."""

from collections.abc import Callable

import numpy as np

_DENSITIES = (1, 3, 9)  # tried in turn, before every step is taken


def sampled_sum(
    rows_at: Callable[[np.ndarray], np.ndarray],
    chance: np.ndarray,
    order: np.ndarray,
    tolerance: np.ndarray,
) -> np.ndarray:
    """The sum over all steps of `rows_at(steps)`, which is (steps, columns).

    A step is taken with its `chance`: always from 1 up, and never at 0, where its row must be zero.
    `order` lists the steps with alike ones together. The sample is made denser until the standard
    error of each column is within its `tolerance`.
    """
    rows, known = np.zeros((len(chance), len(tolerance))), np.zeros(len(chance), dtype=bool)

    def take(steps: np.ndarray) -> np.ndarray:
        new = steps[~known[steps]]
        rows[new], known[new] = rows_at(new), True
        return rows[steps]

    for density in _DENSITIES:
        odds = density * chance
        uncertain = order[odds[order] < 1]
        marks = np.floor(np.cumsum(odds[uncertain]) + 0.5)
        sample = uncertain[np.diff(marks, prepend=0) > 0]
        terms = take(sample) / odds[sample, None]
        # Differences between neighbours measure the noise, and leave out the trend that an evenly
        # spaced sample follows anyway.
        noise = np.diff(terms, axis=0, prepend=0) ** 2 / 2 * (1 - odds[sample, None])
        if (noise.sum(axis=0) <= tolerance**2).all():
            return take(np.flatnonzero(odds >= 1)).sum(axis=0) + terms.sum(axis=0)
    return take(np.flatnonzero(chance > 0)).sum(axis=0)

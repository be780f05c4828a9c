"""A few time steps that stand for many."""

import numpy as np


def weighted_sample(importance: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Ascending steps and their weights, such that a weighted sum estimates the sum over all.

    The estimate is best for a quantity in proportion to `importance`, and exact if no more than
    `most` steps have any.
    """
    matters = np.flatnonzero(importance > 0)
    if len(matters) <= most:
        return matters, np.ones(len(matters))
    share = importance / importance.sum()
    # Golden-ratio offsets keep the sample from locking onto one time of day.
    marks = (np.arange(most) + np.arange(most) * 0.6180339887 % 1) / most
    picks = np.minimum(np.searchsorted(np.cumsum(share), marks, side="right"), matters[-1])
    steps, counts = np.unique(picks, return_counts=True)
    return steps, counts / (most * share[steps])

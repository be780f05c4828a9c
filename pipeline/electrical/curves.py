"""Compiled operations on I-V curves.

A curve is a run of points `first:end` in a shared pair of arrays, joined by straight lines.
Voltage is stored negated, as `drop`, so both coordinates ascend. Curves in series add their
drops at equal current and curves in parallel add their currents at equal drop: one operation.
"""

from typing import NamedTuple

import numpy as np

from pipeline.compiled import part
from pipeline.electrical.tables import COLDEST, IRRADIANCE_STEP, TEMPERATURE_STEP

FIRST, END, AT = range(3)
WEIGHT, NEXT, SLOPE = range(3)


class Terms(NamedTuple):
    """The curves to be added, one in each column, with room to work."""

    span: np.ndarray  # rows FIRST, END and AT
    value: np.ndarray  # rows WEIGHT, NEXT and SLOPE


def new_terms(count: int) -> Terms:
    return Terms(np.zeros((3, count), dtype=np.int64), np.zeros((3, count)))


@part
def set_term(terms: Terms, term: int, first: int, end: int, weight: float) -> None:
    terms.span[FIRST, term], terms.span[END, term], terms.value[WEIGHT, term] = first, end, weight


@part
def look_up(
    table: np.ndarray, irradiance: float, temperature: float, current: np.ndarray, first: int
) -> None:
    """Write the table's curve for this light and temperature at `current[first:]`."""
    warmth = min(max((temperature - COLDEST) / TEMPERATURE_STEP, 0.0), table.shape[0] - 1.0)
    light = irradiance / IRRADIANCE_STEP
    row, column = min(int(warmth), table.shape[0] - 2), min(int(light), table.shape[1] - 2)
    warmth, light = warmth - row, light - column
    cool_dim, cool_bright = table[row, column], table[row, column + 1]
    warm_dim, warm_bright = table[row + 1, column], table[row + 1, column + 1]
    out = current[first:]
    for point in range(table.shape[2]):
        cool = cool_dim[point] + light * (cool_bright[point] - cool_dim[point])
        warm = warm_dim[point] + light * (warm_bright[point] - warm_dim[point])
        out[point] = cool + warmth * (warm - cool)


@part
def add(
    x: np.ndarray,
    y: np.ndarray,
    terms: Terms,
    count: int,
    x_start: float,
    x_stop: float,
    y_stop: float,
    out: int,
) -> int:
    """Write the weighted sum of y(x) at `out`, exactly, and return where it ends.

    It runs from `x_start` until it reaches `x_stop` or `y_stop`. Past its last point a curve is
    level, as when a diode conducts; before its first, its first segment continues.
    """
    span, value = terms
    total, slope = 0.0, 0.0
    for term in range(count):
        at, end = span[FIRST, term] + 1, span[END, term]
        while at < end and x[at] <= x_start:
            at += 1
        rise = 0.0
        if at < end and x[at] > x[at - 1]:
            rise = (y[at] - y[at - 1]) / (x[at] - x[at - 1])
        total += value[WEIGHT, term] * (y[at - 1] + rise * (x_start - x[at - 1]))
        span[AT, term], value[SLOPE, term] = at, value[WEIGHT, term] * rise
        value[NEXT, term] = x[at] if at < end else np.inf
        slope += value[SLOPE, term]
    here = x_start
    x[out], y[out] = here, total
    out += 1
    while total < y_stop and here < x_stop:
        term, there = 0, value[NEXT, 0]
        for other in range(1, count):
            # Arithmetic in place of a branch, which the processor could not predict.
            term += (value[NEXT, other] < there) * (other - term)
            there = min(there, value[NEXT, other])
        if there == np.inf:
            break
        there = min(there, x_stop)
        if there > here:
            reached = total + max(slope, 0.0) * (there - here)
            if reached >= y_stop:
                there, reached = here + (y_stop - total) / slope, y_stop
            here, total = there, reached
            x[out], y[out] = here, total
            out += 1
        at = span[AT, term] + 1
        rise, value[NEXT, term] = 0.0, np.inf
        if at < span[END, term]:
            value[NEXT, term] = x[at]
            if x[at] > x[at - 1]:
                rise = value[WEIGHT, term] * (y[at] - y[at - 1]) / (x[at] - x[at - 1])
        slope += rise - value[SLOPE, term]
        span[AT, term], value[SLOPE, term] = at, rise
    return out


@part
def value_at(x: np.ndarray, y: np.ndarray, first: int, end: int, where: float) -> float:
    at = first + 1
    while at < end and x[at] <= where:
        at += 1
    if at == end or x[at] == x[at - 1]:
        return y[at - 1]
    return y[at - 1] + (y[at] - y[at - 1]) * (where - x[at - 1]) / (x[at] - x[at - 1])


@part
def resample(
    drop: np.ndarray, current: np.ndarray, first: int, end: int, out: int, count: int
) -> None:
    """Write the curve's current at each of the `count` drops that are already at `out`."""
    at = first + 1
    for point in range(out, out + count):
        while at < end - 1 and drop[at] <= drop[point]:
            at += 1
        width = drop[at] - drop[at - 1]
        share = min((drop[point] - drop[at - 1]) / width, 1.0) if width > 0 else 0.0
        current[point] = current[at - 1] + share * (current[at] - current[at - 1])


@part
def peak(drop: np.ndarray, current: np.ndarray, first: int, end: int) -> tuple[float, float]:
    """The greatest watts anywhere on the curve, and the volts there."""
    best, best_volts = 0.0, 0.0
    for at in range(first + 1, end):
        volts, amps = -drop[at - 1], current[at - 1]
        if volts * current[at] <= best:
            continue
        fall, rise = drop[at] - drop[at - 1], current[at] - amps
        share = 1.0 if rise > 0 else 0.0
        if fall * rise > 0:
            share = min(max((volts * rise - amps * fall) / (2 * fall * rise), 0.0), 1.0)
        volts, amps = volts - share * fall, amps + share * rise
        if volts > 0 and volts * amps > best:
            best, best_volts = volts * amps, volts
    return best, best_volts

"""A weather file's content before its clock is settled."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

Label = Literal["start", "middle", "end"]
DateOrder = Literal["dmy", "mdy"]

IRRADIANCES = ("ghi", "dni", "dhi")


class Place(NamedTuple):
    latitude: float
    longitude: float


@dataclass(frozen=True, eq=False)
class Readings:
    """Rows in the file's order. None marks what the file does not say.

    `stamps` are datetime64[s] as written. `values` maps pvlib's column names to W/m², °C and
    m/s, NaN where missing. `utc_offset` is in hours, one for the file or one for each row.
    `label` is the point of its interval that a stamp, plus `delay_minutes`, marks.
    """

    kind: str
    stamps: np.ndarray
    values: dict[str, np.ndarray]
    utc_offset: float | np.ndarray | None = None
    label: Label | None = None
    delay_minutes: float = 0.0
    station: Place | None = None
    includes_horizon: bool | None = False
    per_interval: tuple[str, ...] = ()  # columns in Wh/m², not yet divided by the step

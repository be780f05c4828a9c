"""Wiring for recorded patterns, from Python."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Literal

from pipeline.analysis.recorded import wire_recorded


@dataclass(frozen=True)
class Wiring:
    """The paper's ILP, solved. `status` is `optimal` only when `bound` equals `objective`."""

    objective: int
    bound: int
    status: Literal["optimal", "time_limit"]
    solved: str  # what was done, in words
    assignment: dict[str, int]  # each module's electrical row, from 1


def wire(
    patterns: str | PathLike[str],
    rows: int,
    columns: int,
    *,
    time_limit: float = 10.0,
    seed: int = 0,
) -> Wiring:
    """Choose the wiring with the least Z for a CSV of patterns, within `time_limit` seconds."""
    ids, found = wire_recorded(Path(patterns), rows, columns, time_limit, seed)
    assignment = dict(zip(ids, (found.layout + 1).tolist(), strict=True))
    return Wiring(found.objective, found.bound, found.status, found.solved, assignment)

"""CSV files and file names that are safe whatever users call things."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def write_csv(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. NaN is empty."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if isinstance(value, float):
        return "" if math.isnan(value) else round(float(value), 5) + 0.0
    return value


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """A distinct file name for each name, valid on any system and inside its folder."""
    stems: dict[str, str] = {}
    taken: set[str] = set()
    for name in names:
        stem = re.sub(r"[^\w\- ]", "_", unicodedata.normalize("NFC", name))[:50].strip() or "_"
        while stem.casefold() in taken or _RESERVED.fullmatch(stem):
            stem += "_"
        stems[name] = stem
        taken.add(stem.casefold())
    return stems

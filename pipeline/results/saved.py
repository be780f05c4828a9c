"""Layouts from an earlier run's results folder."""

import json
from pathlib import Path

import numpy as np

from pipeline import limits
from pipeline.errors import InputError
from pipeline.files.table import read_table
from pipeline.files.text import read_text
from pipeline.inputs import Inputs


def saved_layouts(inputs: Inputs, folder: Path) -> dict[str, dict[str, np.ndarray]] | None:
    """Layouts by circuit and name; None unless the folder holds whole results of this scene."""
    try:
        summary = json.loads(read_text(folder / "summary.json", limits.TABLE_BYTES))
        if summary["provenance"]["scene_hash"] != inputs.digest("scene"):
            return None
        header, *rows = (
            row.cells for row in read_table(folder / "wiring.csv", limits.TABLE_BYTES).rows
        )
        column_of = {name.removeprefix("'"): index for index, name in enumerate(header)}
        row_of = {row[0].removeprefix("'"): row for row in rows}
        layouts = {}
        for circuit in inputs.scene.circuits:
            own = [row_of[module.removeprefix("'")] for module in circuit.modules.ids]
            layouts[circuit.name] = {
                name: np.array([int(row[column_of[name.removeprefix("'")]]) - 1 for row in own])
                for name in summary["circuits"][circuit.name]["layouts"]
            }
            for groups in layouts[circuit.name].values():
                if not np.array_equal(np.bincount(groups), circuit.group_sizes):
                    return None
    except (InputError, LookupError, TypeError, ValueError):
        return None
    return layouts

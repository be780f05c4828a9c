"""Finished jobs on disk, one small file each, from which a killed study resumes."""

import os
import uuid
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from pipeline.errors import InputError
from pipeline.study.outcome import Outcome, SharedWiring

RECORDS_FOLDER = ".study"

Record = Outcome | SharedWiring
_FORMAT: TypeAdapter[Record] = TypeAdapter(Record)


class Records:
    """With no results folder, nothing is kept."""

    def __init__(self, results_folder: Path | None) -> None:
        self._folder = results_folder / RECORDS_FOLDER if results_folder else None

    def read(self, key: str) -> Record | None:
        """None also for a damaged record, which is then computed again."""
        if self._folder is None:
            return None
        try:
            return _FORMAT.validate_json((self._folder / f"{key}.json").read_bytes())
        except (OSError, ValidationError):
            return None

    def write(self, key: str, record: Record) -> None:
        """A record appears whole or not at all."""
        if self._folder is None:
            return
        partial = self._folder / f"{uuid.uuid4().hex}.partial"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as stream:
                stream.write(_FORMAT.dump_json(record))
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(self._folder / f"{key}.json")
        except OSError as error:
            raise InputError(
                f"{self._folder}: cannot write there ({error.strerror}). Free some space or name "
                "another folder; the variants finished so far are kept."
            ) from None

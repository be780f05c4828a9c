"""JSON, with its mistakes reported by line."""

import json
from pathlib import Path
from typing import Any

from pipeline.errors import InputError


def parse_json(path: Path, text: str) -> Any:
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not valid JSON ({error.msg}, column {error.colno}). "
            "Mend it there, or export the file again."
        ) from error
    except (RecursionError, ValueError) as error:
        raise InputError(
            f"{path}: the JSON is nested too deeply or holds an overlong number. "
            "Check that it is the right file."
        ) from error

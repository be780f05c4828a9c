"""A results folder that a failed or interrupted run leaves as it was."""

import contextlib
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

from pipeline.errors import InputError

_MANIFEST = ".written"


def check_writable(folder: Path) -> None:
    """Fail now, not after a long run."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"--out {folder}: {existing} is a file. Name a folder.")
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(
            f"--out {folder}: cannot write there ({error.strerror}). Name another folder."
        ) from None


@contextlib.contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A place to write in. On success its files replace the last run's; other files stay."""
    check_writable(folder)
    is_new = not folder.exists()
    work = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        work = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
        (work / "new").mkdir()
        yield work / "new"
        with _uninterrupted():
            _publish(work, folder)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write the results ({error}). Earlier results are unchanged. "
            "Close any of its files that are open, or free some space."
        ) from error
    finally:
        if work:
            shutil.rmtree(work, ignore_errors=True)
        if is_new:
            with contextlib.suppress(OSError):
                folder.rmdir()  # succeeds only if nothing was published


def _publish(work: Path, folder: Path) -> None:
    new = work / "new"
    names = sorted(path.relative_to(new).as_posix() for path in new.rglob("*") if path.is_file())
    # Runs and studies may share a folder, so each kind of output has its own list.
    manifest = _MANIFEST + ("-study" if "study.csv" in names else "")
    (new / manifest).write_text("\n".join(names), encoding="utf-8")
    earlier = (
        (folder / manifest).read_text("utf-8").split("\n") if (folder / manifest).is_file() else []
    )
    inside = [
        name for name in earlier if (folder / name).resolve().is_relative_to(folder.resolve())
    ]
    moves = [
        (folder / name, work / "old" / name)
        for name in sorted({*inside, *names, manifest})
        if (folder / name).is_file()
    ] + [(new / name, folder / name) for name in [*names, manifest]]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except OSError:
        for source, target in reversed(done):
            target.replace(source)
        raise


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C for the moment in which files are renamed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    stops = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(stop, lambda number, _: held.append(number)) for stop in stops]
    try:
        yield
    finally:
        for stop, handler in zip(stops, handlers, strict=True):
            signal.signal(stop, handler)
        if held:
            signal.raise_signal(held[0])

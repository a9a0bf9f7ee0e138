"""Finding the newest of a dispatcher's journals from the name of its first."""

from __future__ import annotations

import os
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from pstn_dispatch.fleet.journal.writing import sync_folder_of
from pstn_dispatch.plan.errors import InputError, Problem

SUFFIX = ".latest"


def unused_path(first: str) -> str:
    """The path itself; or, if a file is there, one beside it with the time in its name."""
    if not first or not os.path.lexists(first):
        return first
    path = Path(first)
    return str(path.with_name(f"{path.stem}-{datetime.now():%Y%m%d-%H%M%S-%f}{path.suffix}"))


def note_latest(first: str, latest: str) -> None:
    """Durably. The note is a file beside the first journal that holds the path of the latest."""
    note, target = Path(first + SUFFIX).absolute(), Path(latest).absolute()
    draft = note.with_name(f"{note.name}.{os.getpid()}")
    try:
        if target == Path(first).absolute():
            note.unlink(missing_ok=True)
            return
        with draft.open("wb") as file:
            file.write(os.fsencode(target.name if target.parent == note.parent else target) + b"\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(note)
        sync_folder_of(str(note))
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        message = f"cannot note which journal is the latest: {error.strerror}"
        raise InputError([Problem(str(note), None, message, "Check the folder, and the space on its disk")]) from None


def latest_path(first: str) -> str:
    note = Path(first + SUFFIX)
    try:
        name = os.fsdecode(note.read_bytes()).rstrip("\r\n")
    except (FileNotFoundError, NotADirectoryError):
        return first
    except OSError as error:
        raise InputError([Problem(str(note), None, f"cannot read it: {error.strerror}", "Check the file")]) from None
    if not os.path.isfile(latest := note.parent / name):
        mend = f"Put that journal back, or remove this file to go on with {first}"
        raise InputError([Problem(str(note), 1, f"the latest journal, {name!r}, is not there", mend)])
    return str(latest)

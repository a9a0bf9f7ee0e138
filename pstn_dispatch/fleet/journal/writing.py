"""Writing a journal, durably and never over another."""

from __future__ import annotations

import errno
import fcntl
import json
import os
import re
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pstn_dispatch.fleet.journal.parts import part_path
from pstn_dispatch.fleet.journal.reading import Journal, parse_journal
from pstn_dispatch.fleet.journal.records import FORMAT, RECORD_TYPES, Checkpoint, Header, OfVersion2, Record
from pstn_dispatch.plan.errors import InputError, Problem

_TYPE_NAMES = {kind: name for name, kind in RECORD_TYPES.items()}
_SIGNATURE = json.dumps({"format": FORMAT})[:-1].encode()
_VERSION_1 = re.compile(rb'(?<!\\)"version"\s*:\s*1(?=\s*[,}])')


def encode(record: Header | Record) -> bytes:
    """One line. It is ASCII, so a line that is cut short is still text."""
    if isinstance(record, Header):
        document = {"format": FORMAT, "version": record.version, **vars(record)}
    else:
        document = {"type": _TYPE_NAMES[type(record)], **vars(record)}
    return json.dumps(document, allow_nan=False).encode() + b"\n"


def sync_folder_of(path: str) -> None:
    """Without this, a power cut could lose a new file's name. Some file systems refuse it."""
    with suppress(OSError):
        folder = os.open(Path(path).absolute().parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


class JournalFile:
    """A journal that is open for appending, and locked against other dispatchers.

    Without `resume` the file must be new. With it the file must exist, and `past` is what it
    holds, or None if its dispatcher died before the header was written.
    """

    def __init__(self, path: str, *, resume: bool = False) -> None:
        self.path = path
        self.past: Journal | None = None
        self.size = self.opening_size = 0  # bytes: in all, and up to the end of the checkpoint
        self._version, self._needs_version_2 = 1, False
        self._created = not resume
        self._keep: int | None = None  # the length to cut back to before the first write
        self._unwritten = b""
        self._descriptor = self._open(resume)
        try:
            self._lock()
            if resume:
                self._read_past()
            else:
                sync_folder_of(path)
        except BaseException:
            self.close()
            raise

    def append(self, records: Sequence[Header | Record], *, durable: bool = True) -> None:
        """Raises `InputError` if the write fails, and then the next call writes the rest first."""
        data = b"".join(map(encode, records))
        self._unwritten, self.size = self._unwritten + data, self.size + len(data)
        if records and isinstance(records[0], Header):
            self._version = records[0].version
        self._needs_version_2 |= self._version == 1 and any(isinstance(record, OfVersion2) for record in records)
        try:
            if self._needs_version_2:
                self._raise_version()
            if self._keep is not None:
                os.ftruncate(self._descriptor, self._keep)
            self._keep = None
            while self._unwritten:
                self._unwritten = self._unwritten[os.write(self._descriptor, self._unwritten) :]
            if durable:
                os.fsync(self._descriptor)
        except OSError as error:
            message = f"cannot write the journal: {error.strerror}, so no more commands are sent"
            mend = "Free some space" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "Mend that"
            then = "start again" if records and isinstance(records[0], Header) else "go on with --resume"
            raise self._refusal(message, f"{mend}, then {then}") from None

    def split(self, header: Header, opening: Sequence[Record]) -> None:
        """Go on in a new file under the same name, and keep this one as the part before `header`'s.

        The name passes in one step, so a crash leaves either file in force. So does an OSError, which is raised.
        """
        path = os.path.realpath(self.path)
        draft, data = f"{path}.next", b"".join(map(encode, [header, *opening]))
        descriptor = os.open(draft, os.O_RDWR | os.O_APPEND | os.O_CREAT | os.O_TRUNC, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            with suppress(OSError):
                shutil.copymode(path, draft)
            with open(descriptor, "wb", closefd=False) as file:
                file.write(data)
            os.fsync(descriptor)
            _keep_copy(path, part_path(path, header.run_id, header.part - 1))
            os.replace(draft, path)
        except BaseException:
            os.close(descriptor)
            with suppress(OSError):
                os.unlink(draft)
            raise
        os.close(self._descriptor)
        self._descriptor, self.size, self.opening_size = descriptor, len(data), len(data)
        sync_folder_of(path)

    def close(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)
            self._descriptor = -1

    def discard(self) -> None:
        """Close the journal of a run that never began, and remove it if this object made it."""
        if self._created and self._descriptor >= 0:
            with suppress(OSError):
                os.unlink(self.path)
        self.close()

    def _open(self, resume: bool) -> int:
        try:
            return os.open(self.path, os.O_RDWR | os.O_APPEND | (0 if resume else os.O_CREAT | os.O_EXCL), 0o666)
        except FileExistsError:
            mend = "Go on with its run with --resume (the node's resume:=true), or name a new file"
            raise self._refusal("this file exists, and a journal never overwrites one", mend) from None
        except OSError as error:
            mend = "Check the path, or leave out --resume for a new run" if resume else "Check the folder"
            raise self._refusal(f"cannot open the journal: {error.strerror}", mend) from None

    def _lock(self) -> None:
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # Its writer may have split it, and let go of this file, since it was opened.
            taken = not os.path.samestat(os.fstat(self._descriptor), os.stat(self.path))
        except (BlockingIOError, FileNotFoundError):
            taken = True
        if taken:
            raise self._refusal("another dispatcher is writing this journal", "Stop that one first")

    def _raise_version(self) -> None:
        """One byte of the header changes, before the first record that version 1 lacks is written."""
        with open(self.path, "r+b", buffering=0) as file:
            if found := _VERSION_1.search(file.read()):
                os.pwrite(file.fileno(), b"2", found.end() - 1)
                os.fsync(file.fileno())
        self._version, self._needs_version_2 = 2, False

    def _read_past(self) -> None:
        data = Path(self.path).read_bytes()
        if len(data.splitlines()) <= 1 and not data.endswith(b"\n") and _SIGNATURE.startswith(data[: len(_SIGNATURE)]):
            self._keep = 0
            return
        self.past = parse_journal(data, self.path)
        if not json.detect_encoding(data).startswith("utf-8"):
            raise self._refusal("this journal was saved in another encoding", "Save it as UTF-8 to go on with it")
        self._version, self.size = self.past.header.version, len(data)
        self.opening_size = sum(len(encode(record)) for record in self.past.of(Checkpoint))
        if self.past.torn:
            self._keep = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        elif not data.endswith(b"\n"):
            self._unwritten = b"\n"

    def _refusal(self, message: str, mend: str) -> InputError:
        return InputError([Problem(self.path, None, message, mend)])


def _keep_copy(path: str, copy: Path) -> None:
    copy.parent.mkdir(exist_ok=True)
    copy.unlink(missing_ok=True)  # left by a crash in an earlier try at this split
    try:
        os.link(path, copy)
    except OSError:  # not every file system has links
        shutil.copyfile(path, copy)
        with copy.open("rb") as file:
            os.fsync(file.fileno())
    sync_folder_of(str(copy))
    sync_folder_of(str(copy.parent))

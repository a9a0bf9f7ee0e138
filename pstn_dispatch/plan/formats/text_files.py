"""Reads text in whatever encoding it was saved, and writes it without losing what was there."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path

from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.code_pages import decode

FilePath = str | os.PathLike[str]


def read_text(path: FilePath, max_bytes: int | None, encoding: str | None = None) -> str:
    """The file's text, with its line endings as they are."""
    try:
        with open(path, "rb") as file:
            data = file.read(-1 if max_bytes is None else max_bytes + 1)
    except OSError as error:
        raise _refusal(path, f"cannot be read: {error.strerror}", "Check the path") from None
    if max_bytes is not None and len(data) > max_bytes:
        raise _refusal(path, f"the file is over the limit of {max_bytes >> 20} MiB", "Split it into smaller files")
    return decode(data, os.fspath(path), encoding).lstrip("\ufeff")


def save_text(path: FilePath, text: str, *, inputs: Iterable[FilePath] = (), force: bool) -> None:
    """Write a command's output, without ever replacing a user's file unasked.

    Call `refuse_to_overwrite` as well before long work, or before the first of several files.
    """
    refuse_to_overwrite(path, inputs, force=force)
    write_text(path, text)


def refuse_to_overwrite(path: FilePath, inputs: Iterable[FilePath], *, force: bool) -> None:
    """An existing file is replaced only by `force`, and an input never."""
    if os.path.isdir(path):
        raise _refusal(path, "this is a folder", "Name a file")
    path = os.path.realpath(path) if not os.path.exists(path) else path  # `new/../old.yaml` is an existing file too
    if not os.path.isfile(path):
        return
    if any(os.path.exists(source) and os.path.samefile(source, path) for source in inputs):
        raise _refusal(path, "this is also an input, and is never overwritten", "Choose another name for the output")
    if not force:
        raise _refusal(path, "the file exists", "Choose another name, or replace it with --force")


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8. A full disk or Ctrl-C leaves the old file, and no half of the new one."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device must not be replaced
            Path(path).write_bytes(text.encode())
        else:
            _replace(Path(os.path.realpath(path)), text.encode())
    except OSError as error:
        raise _refusal(path, f"cannot be written: {error.strerror}", "Check the path and the free space") from None


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(data)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _refusal(path: FilePath, message: str, mend: str) -> InputError:
    return InputError([Problem(os.fspath(path), None, message, mend)])

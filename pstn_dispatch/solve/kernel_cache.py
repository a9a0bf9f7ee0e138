"""Where compiled kernels are kept on disk, and when they are stale.

numba's own cache looks only at a kernel's file, although the code that it keeps holds the kernels that this one
calls and the constants that it reads. This one looks at every module of the package that the file imports.
"""

from __future__ import annotations

import ast
import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

from numba.core import caching, config

ROOT = Path(__file__).parents[2]
PACKAGE = __name__.partition(".")[0]


@cache
def fingerprint(source: Path) -> str:
    """A digest of this file and of the package's files that it imports, directly or not."""
    found, waiting = {source}, [source]
    while waiting:
        new = _imported_by(waiting.pop()) - found
        found |= new
        waiting += new
    return hashlib.sha256(b"\0".join(map(_content, sorted(found)))).hexdigest()[:16]


@cache
def _content(source: Path) -> bytes:
    return source.read_bytes()


@cache
def _imported_by(source: Path) -> frozenset[Path]:
    package = ".".join(source.parent.relative_to(ROOT).parts) if source.is_relative_to(ROOT) else PACKAGE
    files = set()
    for node in _statements(ast.parse(_content(source))):
        if isinstance(node, ast.Import):
            files |= {_file_of(alias.name) for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            files |= {_file_of(f"{module}.{alias.name}") or _file_of(module) for alias in node.names}
    return frozenset(filter(None, files))


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


def _file_of(module: str) -> Path | None:
    if module.partition(".")[0] != PACKAGE:
        return None
    stem = ROOT.joinpath(*module.split("."))
    return next((path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()), None)


@cache
def cache_folder(sources: Path) -> Path | None:
    """The first writable place for the kernels of this folder of sources."""
    for folder in _candidate_folders(sources):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _candidate_folders(sources: Path) -> Iterator[Path]:
    name = f"{sources.name}_{hashlib.sha256(os.fsencode(sources)).hexdigest()[:16]}"
    if config.CACHE_DIR:
        yield Path(config.CACHE_DIR, name)
    yield sources / "__pycache__"
    from_systemd = os.environ.get("CACHE_DIRECTORY", "").partition(":")[0]
    for base in (from_systemd, os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")):
        if os.path.isabs(base):
            yield Path(base, PACKAGE, name)
    with suppress(OSError):
        private = Path(tempfile.gettempdir(), f"{PACKAGE}-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        # What is loaded from a cache gets run, so nobody else may be able to write there.
        if (status := private.lstat()).st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private / name


class _Locator:
    """Tells numba a kernel's folder and version. The version is in the files' names, so no stale one is opened."""

    def __init__(self, source: Path, folder: Path) -> None:
        self._py_file = str(source)  # numba's warnings read this
        self._folder, self._version = folder, fingerprint(source)

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> _Locator | None:
        source = Path(file)
        folder = cache_folder(source.parent) if source.is_file() else None
        return cls(source, folder) if folder else None

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._version

    get_disambiguator = get_source_stamp


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _DiskCache(caching.FunctionCache):
    """A damaged file or a full disk costs a compilation, and nothing more."""

    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            compiled = super().load_overload(signature, context)
        except Exception:  # unpickling can raise anything
            compiled = None
            with suppress(OSError):
                self.flush()
        if compiled is None:
            _announce("Later runs reuse the result")
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)
            current = self._impl.filename_base
            python = f"py{sys.version_info.major}{sys.version_info.minor}"
            for file in Path(self.cache_path).glob(f"{current.partition('-')[0]}-*.{python}*.nb[ic]"):
                if not file.name.startswith(current):
                    file.unlink()


class _NoCache(caching.NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        _announce("No folder can be written to keep the result: set NUMBA_CACHE_DIR to one")


def cache_for(function: Callable[..., Any]) -> Any:
    """What a numba dispatcher needs to load and save the function's compiled forms."""
    try:
        return _DiskCache(function)
    except RuntimeError:  # no locator
        return _NoCache()


@cache
def _announce(outlook: str) -> None:
    logging.getLogger(PACKAGE).warning("compiling the solver, which can take a minute. %s.", outlook)

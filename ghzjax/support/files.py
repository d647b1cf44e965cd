"""Handling files so that nothing is lost: readers see the old one or the new one, and never a part."""

import contextlib
import errno
import itertools
import os
import reprlib
import secrets
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path

from . import interrupts


def resolved(path: Path) -> Path:
    """With its links followed. It need not exist."""
    try:
        path.stat()
    except OSError as error:
        if error.errno == errno.ELOOP:
            raise ValueError(f"{path} is a link that leads back to itself") from None
    return path.resolve()


def check_writable(path: Path) -> None:
    """Fail before long work, rather than after it."""
    if resolved(path).is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    if path.exists() and not os.access(path, os.W_OK):
        raise ValueError(f"cannot write {path}: permission denied")
    if path.is_file() or not path.exists():  # its draft goes beside it
        check_folder(path)


def check_folder(path: Path) -> None:
    """Whether something can be made at a path."""
    folder = resolved(path).parent
    shown = folder if path.is_symlink() else path.parent
    if not folder.is_dir():
        raise ValueError(f"cannot write {path}: the folder {shown} does not exist")
    if not os.access(folder, os.W_OK):
        raise ValueError(f"cannot write {path}: permission denied, since the folder {folder} is read-only")


@contextlib.contextmanager
def writing_to(name: Path | str) -> Iterator[None]:
    """A full disk names no file, and a draft or a lock has a name that the user never gave."""
    try:
        yield
    except OSError as error:
        if error.errno is not None:
            error.filename = str(name)
            error.filename2 = None
        raise


def write_atomically(path: Path, data: bytes) -> None:
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        with writing_to(path), interrupts.whole():
            path.write_bytes(data)
        return
    real = resolved(path)
    draft = real.with_name(f".{real.name}.{secrets.token_hex(4)}.partial")
    with writing_to(path), interrupts.whole(), interrupts.on_ctrl_c(draft.unlink):
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if real.exists():
                shutil.copymode(real, draft)
            draft.replace(real)
        finally:
            draft.unlink(missing_ok=True)


def move_aside(path: Path, name: Path) -> None:
    """Keep what is at a path under a free name like `name`, and say where."""
    candidates = (name.with_name(f"{name.name}.kept-{i}") for i in itertools.count(1))
    kept = path.rename(next(candidate for candidate in candidates if not os.path.lexists(candidate)))
    warnings.warn(f"{name} held something other than a ghzjax scan, so it was moved to {kept}", stacklevel=2)


def write_ahead(path: Path, data: memoryview) -> None:
    """Write a file, and start it on its way to the disk, so that a later `sync` has little to wait for."""
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        if hasattr(os, "posix_fadvise"):
            with contextlib.suppress(OSError):  # it is only advice
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def sync(*paths: Path) -> None:
    """Wait until files, or the names in folders, are on the disk."""
    for path in paths:
        if path.is_file() or os.name == "posix":
            descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """For reading JSON, which would otherwise drop all but the last of equal keys."""
    result: dict[str, object] = {}
    for key, value in pairs:
        if key in result:
            raise ValueError(f"the key {reprlib.repr(key)} appears twice in one object")
        result[key] = value
    return result

"""Who may write to a store's path, and what becomes of whatever was there."""

import errno
import os
import re
import shutil
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from ..support.files import check_folder, move_aside, resolved, sync, writing_to
from ..support.interrupts import on_ctrl_c
from . import store
from .request import VERSIONS, Request

_OWN_FILE = re.compile(r"\.z(array|attrs|group|metadata)|\.journal|\d+(\.\d+)*|.*\.partial")
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextmanager
def opened(path: Path, request: Request, overwrite: bool) -> Iterator[store.Store]:
    """Lock a store, and create it or check that it holds this very request."""
    real = resolved(path)
    check_folder(path)
    if Path.cwd().is_relative_to(real):
        raise ValueError(f"cannot make {path} a store: the working folder is inside it")
    with _locked(real, path):
        draft, old, doomed = (_beside(real, role) for role in ("new", "old", "gone"))
        for leftover in (draft, doomed):
            shutil.rmtree(leftover, ignore_errors=True)
        _make_way(old, real)
        if overwrite or not real.exists():
            try:
                with writing_to(path):
                    store.create(draft, request)
                _make_way(real, real)
                draft.rename(real)
                sync(real.parent)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
        elif reason := store.mismatch(real, request):
            fate = "replace it" if _is_only_a_store(real) else "have it moved aside"
            raise ValueError(
                f"{path} {reason}. Choose another path, or {fate} with --overwrite (overwrite=True)"
            )
        with writing_to(path):
            store.reset_if_transposed(real)
            store.repair(real)
        yield store.Store(real, request)


def _make_way(path: Path, name: Path) -> None:
    """Delete a store. Anything else, and a store with other files in it, is kept under a name like `name`."""
    if _is_only_a_store(path):
        shutil.rmtree(path.rename(_beside(name, "gone")))
    elif path.exists():
        move_aside(path, name)


def _is_only_a_store(path: Path) -> bool:
    def is_ours(entry: Path) -> bool:
        if entry.is_symlink():
            return False
        if entry.is_dir():
            return entry.parent == path and (entry / ".zarray").is_file()
        return bool(_OWN_FILE.fullmatch(entry.name)) and (entry.parent != path or entry.name.startswith("."))

    return str(store.attributes(path).get("format")) in VERSIONS and all(map(is_ours, path.rglob("*")))


@contextmanager
def _locked(real: Path, path: Path) -> Iterator[None]:
    """The system's lock, which ends with its process; or, on a file system without those, a marker file."""
    owner = _beside(real, "owner")
    lock: filelock.BaseFileLock = filelock.FileLock(_beside(real, "lock"))
    try:
        try:
            lock.acquire(blocking=False)
        except (NotImplementedError, OSError) as error:
            if isinstance(error, OSError) and error.errno not in _NO_FLOCK:
                with writing_to(path):
                    raise
            lock = filelock.SoftFileLock(_beside(real, "marker"))
            lock.acquire(blocking=False)
    except filelock.Timeout:
        holder = "its host and process are not recorded"
        with suppress(OSError):
            holder = owner.read_text(errors="replace")[:200] or holder
        raise ValueError(
            f"another scan is writing to {path} ({holder}). Wait for it, or choose another path. "
            f"If that run is dead, delete its lock, {lock.lock_file}"
        ) from None

    def leave() -> None:
        owner.unlink(missing_ok=True)
        if isinstance(lock, filelock.SoftFileLock):  # the system releases any other as the process ends
            Path(lock.lock_file).unlink(missing_ok=True)

    try:
        with on_ctrl_c(leave):
            since = time.strftime("%Y-%m-%d %H:%M")
            with writing_to(path):
                owner.write_text(f"process {os.getpid()} on {socket.gethostname()}, since {since}")
            yield
    finally:
        owner.unlink(missing_ok=True)
        lock.release()


def _beside(path: Path, role: str) -> Path:
    return path.with_name(f".{path.name}.ghzjax-{role}")

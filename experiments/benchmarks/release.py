"""The source of another commit, for the option --against."""

import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
_folders: list[str] = []


@contextmanager
def against(commit: str | None) -> Iterator[None]:
    """Unpack a commit from the checkout's history, for as long as the benchmark runs."""
    if commit is None:
        yield
        return
    command = ["git", "-C", str(ROOT), "archive", commit, "ghzjax"]
    archive = subprocess.run(command, check=True, capture_output=True).stdout
    with tempfile.TemporaryDirectory() as unpacked, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(unpacked, filter="data")
        _folders.append(unpacked)
        yield


def folder() -> str | None:
    """Where that source is, if there is one to compare with."""
    return _folders[-1] if _folders else None

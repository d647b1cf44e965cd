"""Keeps compiled programs between runs of the command line. Losing them only ever costs time."""

import contextlib
import hashlib
import os
import platform
import re
import sys
from pathlib import Path

MAX_BYTES = 256 * 2**20  # for each kind of processor
_TROUBLE = re.compile(r"Error (reading|writing) persistent compilation cache entry for '([\w.<>-]+)'")
_PROCESSOR_LINES = ("vendor_id", "model name", "flags", "Features", "CPU implementer", "CPU part")


def turn_on() -> None:
    """Through JAX's environment variables, so that a command which needs no JAX does not import it.

    A Python program that calls the command line, and has imported JAX already, keeps its own settings.
    """
    named = os.environ.get("GHZJAX_CACHE_DIR")
    has_own_cache = named is None and "JAX_COMPILATION_CACHE_DIR" in os.environ
    if "jax" in sys.modules or named == "" or has_own_cache:
        return
    with contextlib.suppress(OSError, RuntimeError):  # there may be no home, or it may be read-only
        # A program may use every instruction of the processor that compiled it, and clusters share homes.
        folder = Path(named or _users_cache() / "ghzjax").expanduser().absolute() / _processor()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
        os.environ["JAX_COMPILATION_CACHE_MAX_SIZE"] = str(MAX_BYTES)
        os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"


def handles(warning: str) -> bool:
    """Whether a warning is JAX's, about the cache. JAX never replaces a damaged entry, so that is deleted."""
    trouble = _TROUBLE.match(warning)
    folder = os.environ.get("JAX_COMPILATION_CACHE_DIR", "")
    if trouble and trouble[1] == "reading" and Path(folder).name == _processor():
        with contextlib.suppress(OSError):
            for entry in Path(folder).glob(f"{trouble[2]}-*"):
                entry.unlink()
    return trouble is not None


def _users_cache() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home())
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")


def _processor() -> str:
    """A name that differs between processors whose instructions may differ."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        description = "\n".join(sorted({line for line in lines if line.startswith(_PROCESSOR_LINES)}))
    except OSError:
        description = f"{platform.processor()} {platform.node()}"
    return f"{platform.machine()}-{hashlib.sha256(description.encode()).hexdigest()[:12]}"

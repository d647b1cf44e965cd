"""Public names that are imported on first use."""

import importlib
import sys
from collections.abc import Callable


def on_demand(package: str, homes: dict[str, tuple[str, ...]]) -> Callable[[str], object]:
    """A package's `__getattr__`. `homes` lists the names of each module of ghzjax; none means the module."""

    def find(name: str) -> object:
        for home, names in homes.items():
            if name in (names or (home,)):
                module = importlib.import_module(f"ghzjax.{home}")
                found = getattr(module, name) if names else module
                setattr(sys.modules[package], name, found)
                return found
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find

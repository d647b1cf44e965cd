"""Optional dependencies."""

import importlib
from types import ModuleType

_PACKAGES = {"plot": "matplotlib", "cluster": "dask[distributed]"}


def require(module: str, extra: str) -> ModuleType:
    """Import a module, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which comes with the {extra} extra: "
            f"run pip install '{_PACKAGES[extra]}', or pip install '.[{extra}]' in a checkout of ghzjax"
        ) from error

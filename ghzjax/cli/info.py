"""ghzjax info."""

from pathlib import Path

import click

from ..support.version import __version__
from . import options
from .output import Table, emit

_PACKAGES = ("jax", "jaxlib", "numpy", "python-flint", "xarray", "zarr", "matplotlib", "distributed")


@click.command()
@options.output
def info(style: str | None, output: Path | None) -> None:
    """Versions, back end and devices."""
    import platform
    from importlib import metadata

    import jax

    facts = {"ghzjax": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        try:
            facts[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            facts[package] = "not installed"
    facts["backend"] = jax.default_backend()
    facts["devices"] = ", ".join(f"{device.id}: {device.device_kind}" for device in jax.local_devices())
    rows = [{"name": name, "value": value} for name, value in facts.items()]
    emit(rows, lambda _: [Table("", ["name", "value"], list(map(list, facts.items())))], style, output)

"""ghzjax info and ghzjax manual."""

from pathlib import Path

import click

import ghzjax as gj

from ..support.version import __version__
from . import options
from .output import Row, Table, emit, note

_PACKAGES = ("jax", "jaxlib", "numpy", "python-flint", "optax", "xarray", "zarr", "matplotlib", "distributed")


@click.command()
@click.option("--check", is_flag=True, help="Compare every kernel on the accelerator with the CPU.")
@options.output
def info(check: bool, style: str | None, output: Path | None) -> None:
    """Versions, back end and devices."""
    rows = _comparisons() if check else [{"name": name, "value": value} for name, value in _facts().items()]
    body = [
        [f"{value:.1e}" if isinstance(value, float) else str(value) for value in row.values()] for row in rows
    ]
    emit(rows, lambda _: [Table("", list(rows[0]), body)], style, output)
    if failed := [row["kernel"] for row in rows if not row.get("agrees", True)]:
        raise ArithmeticError(
            f"these kernels disagree with the CPU, so do not trust this device: {', '.join(failed)}"
        )


@click.command()
@click.argument("page", required=False)
def manual(page: str | None) -> None:
    """Print a page of the manual, or say where it is and list the pages."""
    package = Path(__file__).parents[1]
    home = (
        package / "manual" if (package / "manual").is_dir() else package.parent
    )  # in a wheel, or a checkout
    pages = {path.stem.lower(): path for path in [home / "README.md", *sorted(home.glob("docs/*.md"))]}
    if page is None:
        click.echo(f"The manual starts at {pages['readme']}\nPages: {', '.join(pages)}")
    elif path := pages.get(Path(page).stem.lower()):
        click.echo(path.read_text("utf-8"), nl=False)
    else:
        raise ValueError(f"the manual has no page {page!r}; it has {', '.join(pages)}")


def _facts() -> dict[str, str]:
    import platform
    from importlib import metadata

    import jax

    facts = {"ghzjax": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        try:
            facts[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            facts[package] = "not installed"
    devices = ", ".join(f"{device.id}: {device.device_kind}" for device in jax.local_devices())
    return facts | {"backend": jax.default_backend(), "devices": devices}


def _comparisons() -> list[Row]:
    import jax

    if jax.default_backend() == "cpu":
        note("there is no accelerator, so its way of working runs on the CPU too")
    return [record._asdict() for record in gj.check_device()]

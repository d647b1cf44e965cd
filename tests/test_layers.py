"""Imports point one way, and scripts use only public names."""

import ast
import importlib.util
import re

import ghzjax as gj
from tests.support import ROOT

LAYERS = [
    {"support", "protocols", "results"},
    {"tables"},
    {"kernels", "exact"},
    {"engine"},
    {"two_way", "readers"},
    {"states", "channels"},
    {"werner", "codes", "lengths", "certificates", "devices"},
    {"scans"},
    {"lab", "plot"},
    {"cli", "__init__", "__main__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
FORBIDDEN = {
    "tables": {"jax", "flint"},
    "exact": {"jax", "kernels", "precision"},
    "kernels": {"flint", "exact", "checks"},
}


def imported(path):
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    for path in (ROOT / "ghzjax").rglob("*.py"):
        own = path.relative_to(ROOT / "ghzjax").parts[0].removesuffix(".py")
        for name in imported(path):
            part = name.removeprefix("ghzjax.").partition(".")[0] if name != "ghzjax" else "__init__"
            assert not set(name.split(".")) & FORBIDDEN.get(own, set()), f"{path} imports {name}"
            assert not name.startswith("ghzjax") or RANK[part] <= RANK[own], f"{path} imports {name}"


def test_experiments_import_only_the_package_itself():
    names = {name for path in (ROOT / "experiments").rglob("*.py") for name in imported(path)}
    assert {name for name in names if name.startswith("ghzjax")} == {"ghzjax"}


def test_the_command_line_computes_with_public_names_only():
    """It may also use the protocols' names, and `support` for checks, files and progress."""
    for path in (ROOT / "ghzjax/cli").glob("*.py"):
        ours = [name for name in imported(path) if name.startswith("ghzjax.")]
        allowed = ("ghzjax.cli", "ghzjax.support", "ghzjax.protocols.PROTOCOLS")
        assert [name for name in ours if not name.startswith(allowed)] == []
        assert set(re.findall(r"\bgj\.(\w+)", path.read_text("utf-8"))) <= set(gj.__all__)


def test_every_comparison_states_its_relative_tolerance():
    """NumPy's default of 1e-7 would hide behind a tight `atol`."""
    for path in (ROOT / "tests").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "attr", "").endswith(
                ("allclose", "isclose")
            ):
                assert "rtol" in [keyword.arg for keyword in node.keywords], f"{path}:{node.lineno}"

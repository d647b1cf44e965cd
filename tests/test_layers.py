"""Imports point one way, and scripts use only public names."""

import ast
import importlib.util

from tests.support import ROOT

LAYERS = [
    {"support", "protocols", "results"},
    {"tables"},
    {"kernels", "exact"},
    {"engine"},
    {"two_way"},
    {"states", "channels"},
    {"werner"},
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
        if path == ROOT / "ghzjax/states/__init__.py":  # a list of public names, like the package's own
            continue
        for name in imported(path):
            part = name.removeprefix("ghzjax.").partition(".")[0]
            assert not set(name.split(".")) & FORBIDDEN.get(own, set()), f"{path} imports {name}"
            assert not name.startswith("ghzjax") or RANK[part] <= RANK[own], f"{path} imports {name}"


def test_experiments_import_only_the_package_itself():
    names = {name for path in (ROOT / "experiments").rglob("*.py") for name in imported(path)}
    assert {name for name in names if name.startswith("ghzjax")} == {"ghzjax"}

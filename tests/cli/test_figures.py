"""The layout of figures, and tables for LaTeX."""

import shutil
import subprocess
from pathlib import Path

import pytest

from ghzjax.cli import latex


@pytest.mark.parametrize(
    ("options", "curves"),
    [("", [2, 2, 2]), ("-n 2", [3]), ("--envelope --log", [3]), ("--kind thresholds", [3])],
)
def test_players_share_a_panel_where_each_is_one_curve(ghzjax, monkeypatch, options, curves):
    pytest.importorskip("matplotlib")
    drawn = []
    monkeypatch.setattr("ghzjax.cli.figures.save", lambda figure, _: drawn.extend(figure.axes))
    ghzjax("scan -F 0.7,0.8,0.9 -m 2:4 -n 1,2 -o scan.zarr")
    ghzjax(f"plot scan.zarr {options} -o a.png")
    assert [len(ax.lines) for ax in drawn] == curves
    assert all(ax.get_gridspec().nrows == 1 for ax in drawn)
    assert "--log does not apply" in ghzjax("plot scan.zarr --kind thresholds --log -o a.png", 2).err


def test_latex_has_mathematics_in_its_header_and_its_notes_in_print(ghzjax):
    lines = ghzjax("threshold -m 3:4 -n 1 --certify --format latex").out.splitlines()
    assert r"$n$ & $m=3$ & $m=4$ \\" in lines
    assert r"\footnotesize $^*$ proved in exact arithmetic, to within 1${}\times10^{-12}$" in lines[-1]
    assert r"$-$0.5 & 2.4(1)${}\times10^{-6}$ & iceberg-4" in latex.table(
        "", [], [["-0.5", "2.4(1)e-06", "iceberg-4"]], ""
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(ghzjax):
    commands = [
        "threshold -m 3:4 -n 1,5,inf",
        "threshold -m 3:4 -n 1,5 --certify",
        "rate -F 0.7,0.8 -m 3 -n 1,40",
        "best -F 0.745 -m 3 --max-n 5",
        "assess lab.csv",
        "two-way -F 0.6 -m 3 --schedule 'F P[1+2]'",
    ]
    tables = [ghzjax(f"{command} --format latex").out for command in commands]
    tables.append(latex.table("", ["a_b"], [["x"], ["[\\{$#%&~^<>|}]"]], "100% odd"))
    body = "\n".join(tables)
    Path("a.tex").write_text(f"\\documentclass{{article}}\n\\begin{{document}}\n{body}\\end{{document}}\n")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout

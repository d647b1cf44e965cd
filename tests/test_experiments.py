"""Every script in its quick mode, and the paper's page against the whole computation."""

import importlib
import sys
from fractions import Fraction

import pytest

import ghzjax as gj
from tests.support import ROOT, rows_of

pytest.importorskip("matplotlib")
EXPERIMENTS = ROOT / "experiments"


@pytest.fixture
def script(monkeypatch, tmp_path, x64):
    """Runs a script's quick mode in this process, which has most kernels compiled."""
    import jax

    monkeypatch.syspath_prepend(EXPERIMENTS)
    monkeypatch.setattr(
        jax.config, "update", lambda *setting: None
    )  # the x64 fixture stands in, and undoes itself

    def run(name):
        monkeypatch.setattr(sys, "argv", [name, "--quick", "--out", str(tmp_path)])
        importlib.import_module(name).main()
        assert all(path.stat().st_size > 10_000 for path in tmp_path.glob("*.png"))
        return sorted(path.name for path in tmp_path.iterdir())

    return run


def test_long_codes(script, tmp_path):
    assert "long_codes.png" in script("long_codes")
    assert [row["n"] for row in rows_of(tmp_path / "best_lengths.csv")] == ["5", "12"]
    assert Fraction(rows_of(tmp_path / "minimum.csv")[1]["lower"]) == Fraction("0.809643911953")


@pytest.mark.slow
def test_worst_case(script, tmp_path):
    assert "worst_case.png" in script("worst_case")
    (row,) = rows_of(
        tmp_path / "worst_case.csv"
    )  # at n = 1, ss loses the entropy, which a Werner state maximises
    assert float(row["lowest_rate"]) == pytest.approx(float(row["werner_rate"]), abs=1e-7)


@pytest.mark.slow
def test_star_landscape(script, tmp_path):
    assert "star_landscape.png" in script("star_landscape")
    (row,) = rows_of(tmp_path / "best_place.csv")
    assert -1e-6 < float(row["rate"]) - float(row["grid_rate"]) < 0.05


def test_lowest_thresholds(script, tmp_path):
    assert "lowest_thresholds.png" in script("lowest_thresholds")
    row = rows_of(tmp_path / "lowest.csv")[1]
    assert (row["protocol"], row["n"], row["paper"]) == ("joint", "25", "0.7074")
    assert abs(Fraction(row["lower"]) - Fraction("0.733641078177")) <= Fraction(1, 10**12)


@pytest.mark.slow
def test_two_way_yields(script, tmp_path):
    assert "two_way_yields.png" in script("two_way_yields")
    assert [float(row["two_way"]) > 0 for row in rows_of(tmp_path / "yields.csv")] == [False] + [True] * 6


@pytest.mark.slow
def test_reproduce_paper(script, tmp_path):
    names = script("reproduce_paper")
    assert [sum(name.endswith(suffix) for name in names) for suffix in (".csv", ".tex", ".png")] == [9, 9, 6]
    row = rows_of(tmp_path / "table4_cl_q2.csv")[2]
    assert (row["published"], row["lower"][:12], row["yield_at_published"]) == (
        "0.7084",
        "0.7757503022",
        "negative",
    )


@pytest.mark.slow
def test_the_papers_page_holds_the_computed_counts(monkeypatch):
    monkeypatch.syspath_prepend(EXPERIMENTS)
    paper = importlib.import_module("paper_audit")
    rows = [paper.audit(entry) for entry in paper.published()]
    printed = [row for row in rows if row["protocol"] != "ss"]
    assert len(printed) == 160
    assert max(row["standard_error"] or 0 for row in printed) <= 2e-5
    page = (ROOT / "docs/paper.md").read_text(encoding="utf-8")
    for what, result in (paper.findings(rows) | paper.spot_checks(quick=False)).items():
        assert f"| {what} | {result} |" in page


def test_the_baselines_compute_the_same_rate(monkeypatch):
    import numpy as np

    monkeypatch.syspath_prepend(EXPERIMENTS)
    cell, expected = importlib.import_module("benchmarks.baselines").Baselines(4, 9), gj.rate([0.8], 4, 9)[0]
    assert cell.papers_method(Fraction(4, 5)) == pytest.approx(expected, abs=1e-14)
    assert cell.batched_numpy(np.array([0.8]))[0] == pytest.approx(expected, abs=1e-14)


def test_every_code(script, tmp_path):
    assert "every_code.png" in script("every_code")
    rows = [row for row in rows_of(tmp_path / "thresholds.csv") if row["noise"] == "Werner"]
    best = min(rows, key=lambda row: float(row["threshold"]))
    assert (len(rows), best["kind"]) == (17, "repetition against flips")
    assert float(best["threshold"]) == pytest.approx(gj.threshold(3, 3, protocol="joint").value, abs=1e-10)


def test_finite_copies(script, tmp_path):
    assert "finite_copies.png" in script("finite_copies")
    last = rows_of(tmp_path / "outputs.csv")[5]
    assert float(last["outputs"]) / 1e7 == pytest.approx(
        float(gj.rate(0.95, 3, 1, protocol="joint")), abs=3e-3
    )


@pytest.mark.slow
def test_key_rates(script, tmp_path):
    assert "key_rates.png" in script("key_rates")
    rows = rows_of(tmp_path / "keys.csv")
    assert all(float(row["discarding"]) >= float(row["n=1"]) for row in rows)

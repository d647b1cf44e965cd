"""The commands for measured states, noise models and two-way rounds."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

import ghzjax as gj
from tests.cli.test_commands import rows
from tests.lab.samples import STABILISER_BASES, WEIGHTS, counts_of, matrix_of, random_gates, rotated

STAR = "-m 4 -n 1 --protocol cl-pooled --noise dephasing=0.02 --noise depolarizing@1:3"


@pytest.mark.slow
def test_assess(ghzjax):
    Path("a.json").write_text(json.dumps(counts_of(matrix_of(WEIGHTS), STABILISER_BASES)))
    result = ghzjax("assess a.json --plot a.svg")
    assert all(text in result.out for text in ("distils", "0.248(2", "no hashing step can exceed", "listens"))
    assert "assuming --order big" in result.err
    assert Path("a.svg").stat().st_size > 10_000
    (row,) = json.loads(ghzjax("assess lab.csv --format json").out)
    assert (row["rate"], row["rate_error"]) == (gj.assess("lab.csv").rate, None)
    assert "tabular" in ghzjax("assess lab.csv --format latex").out
    Path("a.json").write_text(json.dumps(counts_of(matrix_of(WEIGHTS), ["ZZZ", "XXX"])))
    assert "(a lower bound)" in ghzjax("assess a.json --order big").out
    assert "lower bound" in ghzjax("rate --state a.json -n 1").err
    np.save("a.npy", matrix_of(gj.states.werner(0.29, 3)))
    assert "partial transpose rules out" in ghzjax("assess a.npy").out


def test_a_state_keeps_its_numbers_and_is_told_of_a_better_frame(ghzjax):
    np.save("a.npy", rho := rotated(matrix_of(WEIGHTS), random_gates(3, 0)))
    result = ghzjax("rate --state a.npy -n 1 --format csv")
    assert float(rows(result)[0]["rate"]) == gj.state_rate(gj.states.from_density_matrix(rho), 1)
    assert "rotation would raise the fidelity" in result.err
    assert ghzjax("rate --state lab.csv -n 1 --protocol ss").err == ""


def test_best_reaches_long_codes_and_knows_the_impossible(ghzjax):
    np.save("a.npy", gj.states.werner(0.65, 6))
    assert rows(ghzjax("best --state a.npy --protocol ss --format csv"))[0]["n"] == "11"
    out = ghzjax("best -F 0.65,0.66 -m 3 --protocol cut --max-n 3").out
    assert (out.count("no one-way protocol can work"), out.count("a ceiling")) == (1, 2)


def test_noise(ghzjax):
    (row,) = rows(ghzjax(f"threshold {STAR} --format csv"))
    assert (row["noise"], float(row["threshold"])) == (
        "depolarizing",
        pytest.approx(0.088696223560, abs=1e-12),
    )
    assert "0.0886962236" in ghzjax(f"threshold {STAR}").out
    assert "always distils" in ghzjax("threshold -m 3 -n 2 --noise dephasing").out
    assert "never distils" in ghzjax("threshold -m 3 -n 2 --noise dephasing --noise flip=0.4").out
    rates = [float(row["rate"]) for row in rows(ghzjax(f"rate {STAR}=0.088,0.089 --format csv"))]
    assert rates[0] > 0 > rates[1]
    assert "dephasing=0.02" in ghzjax(f"rate {STAR}=0:0.1:3").out
    assert "damping=0.1" in ghzjax("best -m 2 --noise damping=0.1 --protocol ss").out


def test_a_landscape_is_scanned_and_plotted(ghzjax):
    noise = "--noise flip@0=0:0.1:3 --noise flip@1,2=0:0.3:4 --noise dephasing=0,0.01"
    ghzjax(f"scan -m 3 -n 1:3 {noise} -o a.zarr")
    ghzjax(f"scan -m 3 -n 1:3 {noise} -o a.csv")
    assert Path("a.csv").read_text().startswith("flip_0,flip_1_2,dephasing,n,rate,")
    assert "--at" in ghzjax("plot a.zarr -o a.png", 2).err
    for options in ("--at dephasing=0.01", "--kind rates -n 2"):
        ghzjax(f"plot a.zarr {options} -o a.png")
        assert Path("a.png").stat().st_size > 10_000


def test_a_foreign_csv_is_moved_aside(ghzjax):
    before = Path("lab.csv").read_text()
    assert "moved to lab.csv.kept-1" in ghzjax("scan -F 0.8 -m 3 -n 1 -o lab.csv --overwrite").err
    assert Path("lab.csv.kept-1").read_text() == before


def test_two_way(ghzjax):
    found = rows(ghzjax("two-way -F 0.5 -m 3 --protocol cl-pooled --format csv --circuit a.stim"))
    assert "".join(row["check"] for row in found) == "FPF"
    assert float(found[-1]["rate"]) == pytest.approx(0.004774431663, abs=1e-12)
    assert Path("a.stim").read_text().count("DETECTOR") == 4 * 2 + 2 + 2
    assert (
        "0.935354433"
        in ghzjax("two-way -F 0.7 -m 3 --schedule FPF --gate-error 0.01 --readout-error 0.01").out
    )
    assert "out of reach" in ghzjax("two-way --state lab.csv --target 0.999 --gate-error 0.01").out
    assert "rules out every protocol" in ghzjax("two-way -F 0.13 -m 3").out


def test_manual(ghzjax):
    assert "arXiv:0803.1532" in ghzjax("manual paper").out
    assert Path(ghzjax("manual").out.splitlines()[0].partition(" at ")[2]).is_file()


def test_a_missing_plot_extra_is_found_before_the_work(ghzjax, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "pip install 'matplotlib'" in ghzjax("assess absent.json --plot a.png", 2).err


@pytest.mark.quick
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("assess absent.json", "No such file"),
        ("assess lab.csv -o lab.csv", "would overwrite"),
        ("assess lab.csv --key 3", "no key is needed"),
        ("rate -F 0.8 -m 3 -n 1 --order little", "need --state"),
        ("rate -m 3 -n 1 --noise heat=0.1", "KIND among"),
        ("rate -m 3 -n 1 --noise damping", "needs values"),
        ("rate -m 3 -n 1 --noise damping=2", "damping must lie"),
        ("rate -m 3 -n 1 --noise damping@3=0.1", "they are 0 to 2"),
        ("rate -m 3 -n 1 -q 3 --noise damping=0.1", "for qubits"),
        ("rate -F 0.8 -m 3 -n 1 --noise damping=0.1", "or --noise"),
        ("threshold -m 3 -n 1 --noise damping=0.1", "0 have none"),
        ("threshold -m 3 -n 1 --noise damping --certify", "for Werner states"),
        ("scan -m 3,4 -n 1 --noise damping=0.1 -o a.zarr", "one -m"),
        ("two-way -F 0.7 -m 3 --gate-error 0.01", "need a target"),
        ("two-way -F 0.7,0.8 -m 3", "one state"),
        ("two-way -F 0.7 -m 9", "m <= 8"),
        ("manual nothing", "it has readme"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(ghzjax, command, message):
    result = ghzjax(command, 2)
    assert (result.out, result.err.count("\n"), message in result.err) == ("", 1, True)

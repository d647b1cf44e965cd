import csv
import json
import os
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import ghzjax as gj
from tests.scans.test_store import stopped
from tests.support import python, rows_of


def rows(result):
    return list(csv.DictReader(result.out.splitlines()))


@pytest.mark.quick
def test_thresholds_in_all_four_formats(ghzjax):
    command, expected = "threshold -m 2:3 -n 5,inf --protocol SS --format", gj.threshold([2, 3], 5).value
    as_csv = ghzjax(f"{command} csv")
    assert as_csv.out.startswith("protocol,q,m,n,threshold,error,method\n")
    assert as_csv.err == ""
    assert [float(row["threshold"]) for row in rows(as_csv)[::2]] == expected.tolist()
    limit = json.loads(ghzjax(f"{command} json").out)[1]
    assert (limit["n"], limit["threshold"], limit["method"]) == ("inf", gj.limit_threshold(2), "limit")
    assert "  5  0.8096439120  0.7674906761\n" in ghzjax(f"{command} table").out
    assert r"$\infty$ & 0.8180817430 & 0.7374708214 \\" in ghzjax(f"{command} latex").out


def test_the_suffix_chooses_the_format(ghzjax):
    assert ghzjax("rate -F 0.8,1 -m 3 -n 2 -o rates.json").out == ""
    first, second = json.loads(Path("rates.json").read_text())
    assert list(first)[:6] == ["protocol", "q", "m", "n", "F", "rate"]
    assert first["rate"] == gj.rate([0.8, 1], 3, 2)[0]
    assert second["margin"] == "inf"


def test_sampled_cells_show_their_error_and_one_note(ghzjax):
    result = ghzjax("threshold -m 6 -n 1,6 --protocol ms,cl --samples 500")
    found = gj.threshold(6, 6, protocol="ms", samples=500)
    assert f"{found.value:.5f}({found.error * 1e5:.0f})" in result.out
    assert result.err.count("\n") == result.err.count("ghzjax manual paper") == 1
    assert "sampled at n=6" in ghzjax("rate -F 0.7 -m 6 -n 6 --protocol ms --samples 500").out


def test_a_table_shows_only_digits_that_hold(ghzjax):
    assert "0±" in ghzjax(f"rate -F {float(gj.threshold(3, 5))!r} -m 3 -n 5").out
    assert ghzjax("rate -F 0.7,0.76 -m 3 -n 9000").out.split()[-4:] == ["0.7", "-0", "0.76", "+0"]


def test_certify_then_verify(ghzjax):
    command = "threshold -m 6 -n 2,6,inf --protocol ms --samples 500 --digits 20 --certify proofs.json"
    proved, sampled, limit = rows(ghzjax(f"{command} --format csv"))
    assert Fraction(proved["lower"]) == gj.certify(6, 2, protocol="ms", digits=20).lower
    assert (sampled["lower"], sampled["unproved"], limit["upper"]) == ("", "sampled", "")
    assert "unproved, sampled: m=6, n=6" in ghzjax(command).out
    assert "True" in ghzjax("verify proofs.json").out

    text = Path("proofs.json").read_text()
    Path("proofs.json").write_text(text.replace('"ms"', '"cl"'))
    assert "1 of 1 certificates failed" in ghzjax("verify proofs.json", 1).err
    Path("proofs.json").write_text(text[:-20])
    assert "truncated" in ghzjax("verify proofs.json", 2).err


def test_long_codes_are_proved_as_far_as_the_bounds_go(ghzjax):
    result = ghzjax("threshold -m 6 -n 3,150,500 --certify proofs.json")
    assert "0.7535412364*" in result.out
    assert "m=6, n=150: proved to 6 places, from 0.59" in result.out
    assert "n=500" not in result.out
    assert "too short for the bounds" in result.err
    assert ghzjax("verify proofs.json").out.count("True") == 3


def test_a_wrong_float_fails_the_command(ghzjax, monkeypatch):
    from ghzjax.engine import roots

    solve = roots.thresholds
    monkeypatch.setattr(
        roots, "thresholds", lambda cases, options: solve([cases[0].with_scheme(n=4)], options)
    )
    assert "IS WRONG" in ghzjax("threshold -m 3 -n 5 --certify", 1).err


def test_rates_and_best_lengths_of_a_state(ghzjax):
    state = gj.states.load("lab.csv")
    (row,) = rows(ghzjax("rate --state lab.csv -n 2 --phase-n 2 --protocol cl --format csv"))
    assert float(row["rate"]) == gj.state_rate(state, 2, protocol="cl", phase_n=2)
    rates = [gj.state_rate(state, n) for n in range(1, 6)]
    (best,) = rows(ghzjax("best --state lab.csv --protocol ss --max-n 5 --format csv"))
    assert (int(best["n"]), float(best["rate"])) == (rates.index(max(rates)) + 1, pytest.approx(max(rates)))


def test_best_lists_every_protocol_and_says_when_the_limit_binds(ghzjax):
    lines = ghzjax("best -F 0.749 -m 3 --max-n 11").out.splitlines()[3:]
    assert [line.split()[0] for line in lines] == list(gj.PROTOCOLS)
    assert "none distils up to n=11" in lines[0]
    assert "longest tried" in lines[1]


def test_info(ghzjax):
    facts = {row["name"]: row["value"] for row in json.loads(ghzjax("info --format json").out)}
    assert facts["ghzjax"] == gj.__version__
    assert facts["backend"] in ("cpu", "gpu")


def test_scan_to_csv_keeps_every_digit_and_an_existing_file(ghzjax):
    command = "scan -F 0.7:0.9:3 -m 3 -n 1:2 --protocol ss -o scan.csv"
    assert vars(ghzjax(command)) == {"out": "", "err": ""}
    assert [float(row["rate"]) for row in rows_of(Path("scan.csv"))] == gj.scan(
        [0.7, 0.8, 0.9], 3, [1, 2]
    ).rate.values.ravel().tolist()
    assert "--overwrite" in ghzjax(command, 2).err
    ghzjax(f"{command} --overwrite")


@pytest.mark.parametrize(
    ("kind", "name", "start"),
    [("rates", "a.png", b"\x89PNG"), ("thresholds", "a.pdf", b"%PDF"), ("heatmap", "a.svg", b"<?xml")],
)
def test_plot(ghzjax, kind, name, start):
    pytest.importorskip("matplotlib")
    stopped("scan.zarr", 2, F=[0.7, 0.8, 0.9], m=[2, 3], n=[1, 2])
    assert "unfinished" in ghzjax(f"plot scan.zarr --kind {kind} -o {name}").err
    ghzjax("scan -F 0.7,0.8,0.9 -m 2,3 -n 1,2 -o scan.zarr")
    assert ghzjax(f"plot scan.zarr --kind {kind} -m 3 -o {name}").err == ""
    assert Path(name).read_bytes().startswith(start)
    assert "has no m=9" in ghzjax(f"plot scan.zarr -m 9 -o {name}", 2).err


@pytest.mark.parametrize(
    ("module", "command", "extra"),
    [
        ("matplotlib.figure", "plot s -o a.png", "plot"),
        ("distributed", "scan -F 1 -m 2 -n 1 -o s --scheduler 127.0.0.1:1", "cluster"),
    ],
)
def test_a_missing_extra_is_named(ghzjax, monkeypatch, module, command, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert f".[{extra}]" in ghzjax(command, 2).err


@pytest.mark.quick
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("rate -F 1.2 -m 3 -n 5", "F must lie in [0, 1]; got 1.2"),
        ("rate -F nan -m 3 -n 5", "got nan"),
        ("rate -F 0.5:1 -m 3 -n 5", "first:last:count"),
        ("rate -F 0.5:1:0 -m 3 -n 5", "count"),
        ("rate -F 0:1:2000000 -m 3 -n 5", "ghzjax scan"),
        ("rate -F 0.8 -m 3 -n inf", "'inf'"),
        ("rate -m 3 -n 5", "give -F and -m"),
        ("rate -F 0.8 -m 3 -n 5 --phase-n 2", "needs --state"),
        ("rate --state lab.csv -F 0.8 -n 5", "takes the place"),
        ("rate --state lab.csv -n 5 -o lab.csv", "would overwrite"),
        ("rate --state absent.csv -n 5", "absent.csv: No such file"),
        ("rate --state lab.csv -n 1,999 --phase-n 2", "largest n that fits"),
        ("threshold -m 1 -n 5", "m must be"),
        ("threshold -m 3 -n 0", "n must be"),
        ("threshold -m 3 -n 2.5", "'2.5'"),
        ("threshold -m 3 -n 1000000000", "100,000"),
        ("threshold -m 3 -n 1:1000000000", "100,000"),
        ("threshold -m 6:2 -n 5", "empty"),
        ("threshold -m 3 -n 5 --protocol best", "protocol must be one of"),
        ("threshold -m 12 -n 40 --protocol cl", "cl-pooled"),
        ("threshold -m 3 -n 5 --digits 20", "needs --certify"),
        ("threshold -m 3 -n 5 --certify lab.csv", ".json"),
        ("threshold -m 3 -n 5 -o absent/table.csv", "does not exist"),
        ("threshold -m 3", "give -n for repetition codes, or --code"),
        ("best -F 0.8 -m 3 --max-n 0", "--max-n must be"),
        ("plot lab.csv -o a.gif", ".png, .pdf or .svg"),
        ("distil", "No such command"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(ghzjax, command, message):
    result = ghzjax(command, 2)
    assert (result.out, result.err.count("\n")) == ("", 1)
    assert message in result.err


@pytest.mark.quick
def test_help_imports_nothing_heavy():
    code = """
import sys
from ghzjax.cli import main
main(["--help"])
print({"jax", "numpy", "flint"} & set(sys.modules))
"""
    assert python("-c", code).stdout.endswith("set()\n")


def test_a_terminal_gets_a_progress_bar_with_the_time_left(tmp_path):
    screen, terminal = os.openpty()
    command = [
        sys.executable,
        "-m",
        "ghzjax",
        "scan",
        "-F",
        "0.8",
        "-m",
        "2",
        "-n",
        "1",
        "-o",
        tmp_path / "scan.zarr",
    ]
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        shown = b""
        try:
            while piece := os.read(screen, 4096):
                shown += piece
        except OSError:  # how Linux ends a terminal's output
            pass
    os.close(screen)
    assert process.returncode == 0
    assert all(word in shown for word in (b"scanning", b"2/2", b"left"))

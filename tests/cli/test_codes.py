import json
from pathlib import Path

import pytest

import ghzjax as gj


def test_codes_by_name_by_generators_and_from_a_file(ghzjax):
    Path("mine.txt").write_text("# two checks\r\n+XXXX,\r\n-ZZZZ\r\n", "utf-16")
    command = 'threshold -m 3 --code iceberg-4 --code "XXXX ZZZZ" --code mine.txt --protocol joint'
    rows = json.loads(ghzjax(f"{command} --certify a.json --format json").out)
    assert [row["code"] for row in rows] == ["iceberg-4", "XXXX ZZZZ", "mine"]
    assert [row["threshold"] for row in rows] == pytest.approx([0.74293737858] * 3, abs=1e-11)
    assert "XXXX ZZZZ  0.7429373786" in ghzjax(command).out
    assert "mine" in ghzjax("verify a.json").out
    assert "0.0772644" in ghzjax("rate -F 0.85 -m 3 --code steane --protocol joint").out
    assert "give -n" in ghzjax("rate -F 0.85 -m 3", 2).err
    assert "expected a name" in ghzjax("rate -F 0.85 -m 3 --code stean", 2).err


@pytest.mark.parametrize(
    "command",
    [
        "rate -F 0.85,0.9 -m 3 -n 2:3",
        "rate --state lab.csv --code steane",
        "threshold -m 3 -n 2",
        "threshold -m 3 --code iceberg-4 --noise depolarizing",
        "purify -F 0.8 -m 3 --search -n 2:3",
        "scan -F 0.6:1:3 -m 3 -n 2 -o a.csv",
    ],
)
def test_discarding_is_labelled_two_way(ghzjax, command):
    result = ghzjax(f"{command} --keep passed")
    assert "two-way" in result.out + result.err


def test_purify_and_a_landscape_of_codes(ghzjax):
    assert "0.788403106" in ghzjax("purify -F 0.85 -m 3 --code steane --circuit a.stim").out
    assert Path("a.stim").read_text() == gj.codes.circuit(gj.states.werner(0.85, 3), gj.codes.steane())
    ghzjax("scan -m 3 --noise damping=0:0.2:3 --code iceberg-4 --code repetition-3 -o a.zarr")
    ghzjax("plot a.zarr -o a.svg")
    assert "iceberg-4" in Path("a.svg").read_text()


def test_finitely_many_copies(ghzjax):
    assert "(4,486 out)" in ghzjax("rate -F 0.9 -m 3 -n 1 --copies 1e4").out
    assert "4,788 out" in ghzjax("best -F 0.9 -m 3 --copies 10000 --failure 0.01").out
    assert "--copies N" in ghzjax("rate -F 0.9 -m 3 -n 10000").err
    assert "never distils" in ghzjax("threshold -m 3 -n 1 --copies 20").out
    assert "proved yield" in ghzjax("scan -m 3 -n 1 --noise dephasing=0:0.1:3 --copies 1000 -o a.csv").err
    assert "joint or cl-pooled" in ghzjax("rate -F 0.9 -m 3 -n 1 --copies 100 --protocol ss", 2).err


def test_keys(ghzjax):
    table = ghzjax("key --phase-error 0.05 --qber 0.016,0.014,0.02").out
    assert ("0.5721625" in table, "joint" in table, "collective attacks" in table) == (True, False, True)
    assert "two-way; assumes independent errors" in ghzjax("key --phase-error 0.1 --qber 0.14,0.14").out
    rows = json.loads(ghzjax("key -F 0.78 -m 3 --format json").out)
    assert [row["rate"] for row in rows] == pytest.approx(
        [0.03106790735, 0.17235165310, 0.17714563578], abs=1e-10
    )
    assert "0.8074512372" in ghzjax("threshold -m 3 -n 1 --protocol bb84").out
    assert "give -F" in ghzjax("key --qber 0.1", 2).err


def test_listening(ghzjax):
    assert "0.410535" in ghzjax("two-way -F 0.9 -m 2 --moves all").out
    assert (
        "P[1+2]" in ghzjax("two-way -F 0.9 -m 3 --schedule 'f p[1+2]' --gate-error 0.01 --circuit a.stim").out
    )
    best = "best -m 3 --protocol joint,cut --max-n 9 -F"
    assert ["receivers talk both ways" in ghzjax(f"{best} {F}").out for F in (0.72, 0.73, 0.74)] == [
        False,
        True,
        False,
    ]

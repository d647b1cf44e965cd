import numpy as np
import pytest

import ghzjax as gj
from tests.support import DATA, ROOT, rows_of


def cell_of(row):
    return {"m": int(row["m"]), "n": int(row["n"]), "q": int(row["q"]), "protocol": row["protocol"]}


@pytest.mark.parametrize(
    "row", rows_of(DATA / "reference.csv"), ids=lambda row: "-".join(list(row.values())[:4])
)
def test_reference_thresholds(row):
    assert abs(gj.threshold(**cell_of(row)).value - float(row["threshold"])) <= float(row["tolerance"])


@pytest.mark.quick
def test_other_programs_thresholds_for_bell_pairs():
    rows = [
        row
        for row in rows_of(DATA / "peers.csv")
        if row["channel"] == "depolarizing" and row["code"].isdigit()
    ]
    found = gj.threshold(2, [int(row["code"]) for row in rows])
    np.testing.assert_allclose(
        1 - found.value, [float(row["threshold_p"]) for row in rows], rtol=0, atol=1e-12
    )


@pytest.mark.quick
def test_the_papers_shor_smolin_tables():
    rows = [row for row in rows_of(ROOT / "experiments/data/published.csv") if row["protocol"] == "ss"]
    assert len(rows) == 90
    assert max(abs(gj.threshold(**cell_of(row)).value - float(row["threshold"])) for row in rows) <= 2.1e-4


@pytest.mark.parametrize(
    ("m", "n", "q"), [(2, 1, 2), (256, 1, 2), (256, 9, 2), (2, 3, 2**128), (5, 18, 3), (2, 900, 2)]
)
@pytest.mark.parametrize("protocol", ["ss", "ms-pooled"])
def test_the_stated_error_brackets_the_exact_root(m, n, q, protocol):
    found = gj.threshold(m, n, q=q, protocol=protocol)
    assert found.error < 1e-14 * max(m, 10)
    assert found.steps <= 12
    assert [
        gj.exact_sign(found.value + side * found.error, m, n, q=q, protocol=protocol) for side in (-1, 1)
    ] == [-1, 1]


def test_a_batch_has_the_broadcast_shape():
    found = gj.threshold(np.array([[4], [2]]), [7, 300, 7])
    assert {np.shape(field) for field in vars(found).values()} == {(2, 3)}
    assert found.value[1, 2] == pytest.approx(float(gj.threshold(2, 7)), abs=1e-14)


def test_the_limit_of_long_codes():
    expected = [0.818081743018, 0.737470821444, 0.672720482235, 0.588037659467, 0.5]
    np.testing.assert_allclose(gj.limit_threshold([2, 3, 4, 6, 256]), expected, rtol=0, atol=1e-12)
    gaps = np.abs(gj.threshold(3, [1000, 10_000, 100_000], q=3).value - gj.limit_threshold(3, q=3))
    assert gaps[2] < gaps[1] / 5 < gaps[0] / 15


def test_the_lowest_threshold_for_three_players_is_at_139():
    before, middle, after = (gj.certify(3, n) for n in (138, 139, 140))
    assert middle.upper < min(before.lower, after.lower)


def test_the_papers_bound_as_printed():
    np.testing.assert_allclose(gj.paper_bound(range(2, 5)), [3 / 4, 11 / 18, 11 / 20], rtol=1e-15)
    assert gj.paper_bound(2, q=3) == 0.75

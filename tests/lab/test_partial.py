"""Bounds from partial data, against the states that the data came from."""

import numpy as np
import pytest

import ghzjax as gj
from ghzjax.readers import oscillations
from ghzjax.readers.statistics import Number
from tests.lab.samples import STABILISER_BASES, counts_of, matrix_of, rotated
from tests.states.test_yields import random_state

pytestmark = pytest.mark.filterwarnings("ignore:from these data")
WHITE = matrix_of(np.asarray(gj.states.werner(0.9125, 3)))
TURNED = rotated(WHITE, [np.eye(2), np.eye(2), np.diag([1, 1j])])


def entropy(p):
    return -p * np.log2(p) - (1 - p) * np.log2(1 - p)


@pytest.mark.parametrize(
    ("source", "fidelity", "rate"),
    [
        ({"population": 0.94, "coherence": 0.88}, 0.91, 0.420884),
        ({"fidelity": 0.9}, 0.9, 0.372508),
        ({"phase_error": 0.05, "qber": [0.016, 0.014, 0.02]}, 0.9, 0.572163),
        ({"XXXX": 0.9, "ZZII": 0.968, "IZZI": 0.972, "IIZZ": 0.96}, 0.9, 0.572163),
        ({"+XXXX": 0.9, "+ZZ__": 0.968, "+_ZZ_": -0.972, "+__ZZ": 0.96}, 0.9, 0.572163),
        ({"ZZZZ": -0.9, "XXII": 0.968, "IXXI": 0.972, "IIXX": 0.96}, 0.9, 0.572163),
    ],
)
def test_known_bounds(source, fidelity, rate):
    found = gj.assess(source)
    assert (found.fidelity, found.rate) == pytest.approx((fidelity, rate), abs=1e-6)
    assert (found.verdict, found.lower_bound, found.ppt) == ("distils", True, False)
    assert np.isnan([found.rate_error, found.rate_low]).all()


@pytest.mark.parametrize("m", [3, 4])
def test_every_bound_holds_for_the_state_behind_it(m):
    for seed in range(6):
        state = 0.8 * np.eye(2**m)[0].reshape((2,) * m) + 0.2 * random_state(2, m, seed)
        truth = gj.state_best_length(state, max_n=8).rate
        even, odd = state.reshape(2, -1)
        qber = [np.take(state, 1, axis=i).sum() for i in range(1, m)]
        for source in (
            {"population": even[0] + odd[0], "coherence": even[0] - odd[0]},
            {"population": even[0] + odd[0], "fidelity": even[0]},
            {"fidelity": even[0]},
            {"phase_error": odd.sum(), "qber": qber},
            counts_of(matrix_of(state), ["Z" * m, "X" * m]),
        ):
            found = gj.assess(source)
            assert found.rate <= truth + 1e-12 <= found.ceiling + 2e-12
            assert found.fidelity <= state.flat[0] + 1e-12


def test_a_phase_that_is_not_calibrated_proves_nothing():
    found = gj.assess(counts_of(TURNED, STABILISER_BASES))
    assert (found.verdict, found.ppt) == ("none found", False)
    assert "XXY" in found.advice
    assert not gj.assess(gj.states.from_density_matrix(TURNED)).ppt


def test_clifford_gates_on_partial_data():
    found = gj.assess(counts_of(TURNED, ["ZZZ", "XXY", "XYX", "YXX", "YYY"], 8000))
    assert (found.gate_names, found.lower_bound) == (["I", "I", "Sdg"], False)
    np.testing.assert_allclose(rotated(TURNED, found.gates), WHITE, rtol=0, atol=1e-12)

    counts = counts_of(WHITE, ["ZZZ", "XXX"], 8000)
    found = gj.assess({"z_basis": counts["XXX"], "x_basis": counts["ZZZ"]})
    assert (found.gate_names, found.rate) == (["H"] * 3, pytest.approx(0.462011, abs=1e-6))


def shots_of_a_star(flips, phase_error, shots, source):
    z = (source.random((shots, len(flips))) < flips) ^ (source.random((shots, 1)) < 0.5)
    x = source.random(z.shape) < 0.5
    x[:, 0] = x[:, 1:].sum(axis=1) % 2 ^ (source.random(shots) < phase_error)
    return {"Z": z, "X": x}


def test_256_qubits():
    flips = np.full(256, 0.005)
    found = gj.assess(shots_of_a_star(flips, 0.05, 3000, np.random.default_rng(0)))
    assert found.state is None
    assert 0.45 < found.rate_low < 1 - entropy(0.05) - entropy(2 * 0.005 * 0.995)


@pytest.mark.slow
@pytest.mark.parametrize("worst", [0.01, 0.04])
def test_the_low_rate_of_many_players_holds(worst):
    flips = np.r_[worst, np.full(19, 0.01)]
    truth = 1 - entropy(0.05) - entropy(worst * 0.99 + 0.01 * (1 - worst))
    source = np.random.default_rng(0)
    found = [gj.assess(shots_of_a_star(flips, 0.05, 1000, source)) for _ in range(40)]
    assert np.mean([each.rate_low <= truth for each in found]) >= 0.95
    assert np.mean([abs(each.rate - truth) <= 2 * each.rate_error for each in found]) >= 0.9


def test_a_parity_scan_from_a_density_matrix(tmp_path):
    rho = rotated(0.9 * WHITE + 0.1 * np.full((8, 8), 1 / 8), [np.diag([1, np.exp(0.4j)])] * 3)
    angles = np.linspace(0, 2 * np.pi, 8, endpoint=False).tolist()
    counts = [
        counts_of(rotated(rho, [np.diag([1, np.exp(-1j * phi)])] * 3), ["XXX"])["XXX"] for phi in angles
    ]
    parities = [sum((-1) ** bits.count("1") * n for bits, n in row.items()) / 2000 for row in counts]
    z = counts_of(rho, ["ZZZ"])["ZZZ"]
    rows = [
        f"{name},{bits},{n}"
        for name, row in [("Z", z), *zip(angles, counts, strict=True)]
        for bits, n in row.items()
    ]
    (tmp_path / "scan.csv").write_text("\n".join(["setting,outcome,count", *rows]))
    for source in (
        {
            "z_counts": z,
            "scan": [{"phi": phi, "counts": row} for phi, row in zip(angles, counts, strict=True)],
        },
        {"ZZZ": z, "angles_deg": np.degrees(angles), "parities": parities},
        {"z_basis": z, "scan": dict(zip(map(str, angles), parities, strict=True))},
        tmp_path / "scan.csv",
    ):
        assert gj.assess(source).fidelity == pytest.approx(rho[0, 0].real + abs(rho[0, 7]), abs=1e-9)
    with pytest.raises(ValueError, match="degrees or radians"):
        gj.assess({"ZZZ": z, "angles": np.degrees(angles), "parities": parities})


def test_what_a_few_angles_can_see():
    def fitted(angles):
        return oscillations.coherence(
            angles, [Number(0.8 * np.cos(6 * phi + 0.5)) for phi in angles], 6
        ).value

    assert fitted(np.arange(6) * np.pi / 6) == pytest.approx(0.8 * np.cos(0.5))
    with pytest.warns(UserWarning, match="assumed absent"):
        assert fitted(np.arange(4) * np.pi / 12) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"population": 0.8, "coherence": 0.9}, "no state has a coherence above its population"),
        ({"population": (0.9, 0.01), "coherence": 0.8}, "some .* have an error and some have none"),
        ({"population": 0.9}, "fix no rate"),
        ({"fidelity": 90}, r"must lie in \[0, 1\]"),
        ({"XXXX": 0.9, "ZZII": 0.9, "IIZZ": 0.9}, "fix no rate"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(ValueError, match=message):
        gj.assess(source)

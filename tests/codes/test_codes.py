"""Writing codes, searching for them, their circuits, and what is stored of them."""

import itertools
import json
import math
import shutil

import numpy as np
import pytest

import ghzjax as gj
from ghzjax.codes import listing
from ghzjax.tables.syndromes import plan
from tests.states.test_yields import random_state
from tests.support import DATA


def test_ways_to_write_a_code():
    stim = pytest.importorskip("stim")
    paulis = pytest.importorskip("qiskit.quantum_info")
    expected = gj.Code("XXXI ZZII")
    for written in (
        ["-xxxi", "+ZZ__", "YYXI"],
        [stim.PauliString("XXX_"), stim.PauliString("-ZZ_I")],
        paulis.PauliList(["IXXX", "-IIZZ"]),
        [paulis.Pauli("IXXX"), paulis.Pauli("IXYY")],
    ):
        assert gj.Code(written) == expected
    assert gj.Code.css([[1, 1, 1, 0]], [[1, 1, 0, 0]]) == expected
    assert gj.Code("XXXX YYYY").is_css
    named = (
        gj.codes.surface(2),
        gj.codes.surface(5),
        gj.codes.golay(),
        gj.codes.concatenate(gj.codes.iceberg(4), gj.codes.five_qubit()),
    )
    assert [(code.n, code.k, code.is_css) for code in named] == [
        (4, 1, True),
        (25, 1, True),
        (23, 1, True),
        (20, 2, False),
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gj.Code("XXI IZZ ZZZ"), "XXI and IZZ do not commute"),
        (lambda: gj.Code("XXX ZZ"), "XXX has 3 letters and ZZ has 2"),
        (lambda: gj.Code("XX ZZ"), "XX, ZZ leave no survivor"),
        (lambda: gj.Code("XQ"), "got 'XQ'"),
        (lambda: gj.rate(0.9, 3, gj.Code("ZZII XXZI")), "generators XXZI mix X and Z"),
        (lambda: gj.purify(gj.states.werner(0.9, 3), gj.codes.five_qubit()), "XZZXI, .* mix X and Z"),
        (lambda: gj.rate(0.9, 2, gj.codes.steane(), q=3), "needs qubits"),
        (lambda: gj.rate(0.9, 7, gj.codes.steane()), r"2\^28 entries.* reaches m=6"),
        (lambda: gj.state_rate(np.eye(2) / 2, 3, phase_n=2, keep="passed"), "concatenate"),
    ],
)
def test_errors_name_what_is_at_fault(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_lists_are_whole():
    assert [len(listing.every_code(n, 1)) for n in (2, 3, 4)] == [15, 315, 11475]
    everything = {code for code in listing.every_code(4, 1) if code.is_css}
    orders = list(itertools.permutations(range(4)))
    orbits = [
        {gj.Code(["".join(word[i] for i in order) for word in code.stabilizers]) for order in orders}
        for code in gj.codes.every_css(4)
    ]
    assert (set().union(*orbits), sum(map(len, orbits))) == (everything, len(everything))


# Jansen et al.'s optima for Bell pairs, and the best of a random search over CSS codes for three players.
BELL = [0.735294, 0.785714, 0.863636, 0.919130, 0.926326]
THREE = [0.920281, 0.945476, 0.972022, 0.987912, 0.988643]


@pytest.mark.parametrize(
    ("m", "F", "n", "best"),
    [
        *((3, 0.8, n, best) for n, best in enumerate(THREE, start=2)),
        *(
            pytest.param(2, 0.7, n, best, marks=[pytest.mark.slow] * (n > 4))
            for n, best in enumerate(BELL, start=2)
        ),
    ],
)
def test_the_search_reaches_the_known_fidelities(m, F, n, best):
    found = gj.codes.search(gj.states.werner(F, m), n)
    assert found.value == pytest.approx(best, abs=1e-6) if m == 2 else found.value > best - 1e-6
    assert found.exhaustive == (m == 3 or n <= 4)


@pytest.mark.parametrize("keep", ["all", "passed"])
def test_the_search_for_a_rate(keep):
    state = random_state(2, 3, 0)
    rates = gj.state_rate(state, gj.codes.every_css(4, 2), protocol="joint", keep=keep)
    assert gj.codes.search(state, 4, k=2, goal="rate", keep=keep).value == pytest.approx(
        rates.max(), abs=1e-12
    )


@pytest.mark.parametrize(
    ("m", "code"),
    [(3, gj.Code("XXXX ZZII IIZZ")), (2, gj.codes.five_qubit()), (3, gj.codes.iceberg(4))],
    ids=str,
)
def test_the_circuit_in_stim(m, code):
    stim = pytest.importorskip("stim")
    state = random_state(2, m, 0)
    shots = 200_000
    sampler = stim.Circuit(gj.codes.circuit(state, code)).compile_detector_sampler(seed=0)
    syndromes, errors = (
        bits @ 2 ** np.arange(bits.shape[1]) for bits in sampler.sample(shots, separate_observables=True)
    )
    counts = np.zeros((syndromes.max() + 1, 2 ** (m * code.k)))
    np.add.at(counts, (syndromes, errors), 1)
    passed = gj.purify(state, code, keep="passed")
    for seen, trials, expected in [
        (counts[0].sum(), shots, passed.success),
        (counts[0].max(), counts[0].sum(), passed.fidelity),
        (counts.max(axis=1).sum(), shots, gj.purify(state, code).fidelity),
    ]:
        assert seen / trials == pytest.approx(
            expected, abs=4.5 * math.sqrt(expected * (1 - expected) / trials)
        )


def star(link):
    return gj.states.through([gj.channels.damping(link)] + [gj.channels.depolarizing(link)] * 2)


def coded_landscape(store, keep="passed"):
    return gj.landscape(
        star, {"link": [0.01, 0.1, 0.6]}, [gj.codes.iceberg(4), 3], protocol="joint", keep=keep, store=store
    )


def test_a_landscape_over_codes_opens_and_resumes(tmp_path):
    shutil.unpack_archive(DATA / "landscape-v2.zip", tmp_path)
    stored = gj.open_store(tmp_path / "finished.zarr")
    assert (stored.format_version, stored.code.values.tolist()) == (2, ["iceberg-4", "repetition-3"])
    assert stored.best_code.values.tolist() == ["iceberg-4", "iceberg-4", ""]
    expected = [
        gj.state_rate(star(link), [gj.codes.iceberg(4), 3], protocol="joint", keep="passed")
        for link in (0.01, 0.1, 0.6)
    ]
    for result in (stored, coded_landscape(tmp_path / "unfinished.zarr")):
        np.testing.assert_allclose(result.rate, expected, rtol=0, atol=1e-14)
    with pytest.raises(ValueError, match="keep is passed there and not set here"):
        coded_landscape(tmp_path / "finished.zarr", keep="all")


def test_certificates_of_codes(tmp_path):
    claims = gj.certificates.load(DATA / "certificates-v2.json")
    assert [claim.code for claim in claims] == [gj.codes.five_qubit(), None]
    assert gj.certificates.verify(claims) == [None, None]
    gj.certificates.save(tmp_path / "a.json", claims)
    assert gj.certificates.load(tmp_path / "a.json") == claims
    document = json.loads((tmp_path / "a.json").read_text())
    document["certificates"][0]["code"]["stabilizers"].pop()
    (tmp_path / "a.json").write_text(json.dumps(document))
    assert isinstance(
        gj.certificates.verify(gj.certificates.load(tmp_path / "a.json"))[0], gj.VerificationError
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_numbering_of_the_copies_changes_neither_the_rate_nor_the_work(seed):
    steane = gj.codes.steane()
    order = np.random.default_rng(seed).permutation(steane.n)
    shuffled = gj.Code(["".join(word[copy] for copy in order) for word in steane.stabilizers])
    state = np.random.default_rng(seed).dirichlet(np.r_[40, np.ones(7)]).reshape(2, 2, 2)

    np.testing.assert_allclose(gj.state_rate(state, shuffled), gj.state_rate(state, steane), rtol=1e-12)
    # Some four copies reach only 8^3 entries, so the full table of 8^4 is read twice, and not three times.
    entries_read = [len(step.high) * len(step.low) for step in plan(shuffled, 3).steps]
    assert entries_read == [1, 8, 64, 512, 512, 4096, 4096]

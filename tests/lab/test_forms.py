"""The standard families of files, and data that must never be changed in silence."""

import base64
import io
import itertools
import json
import zlib

import numpy as np
import pandas as pd
import pytest

import ghzjax as gj
from tests.lab.samples import WEIGHTS, counts_of, matrix_of, rotated
from tests.lab.test_formats import BELL, COUNTS, RHO, lines, respelled
from tests.lab.test_reader import load

pytestmark = pytest.mark.filterwarnings(
    "ignore:R is taken", "ignore:the real and imag", "ignore:these columns"
)
KETS = dict(zip("HVDARL", np.array([[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j], [1, -1j]]), strict=True))
SHOTS = {basis: [bits for bits, n in row.items() for _ in range(round(n))] for basis, row in COUNTS.items()}


def read(tmp_path, content, **options):
    (tmp_path / "data.txt").write_text(content)
    return gj.read_measurement(tmp_path / "data.txt", **options)


def coincidences(letters):
    kets = {a + b: np.kron(KETS[a], KETS[b]) for a, b in itertools.product(letters, repeat=2)}
    return {name: 1000 * np.vdot(ket, RHO @ ket).real / np.vdot(ket, ket).real for name, ket in kets.items()}


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(SHOTS),
        json.dumps({basis: [[*map(int, bits)] for bits in row] for basis, row in SHOTS.items()}),
        json.dumps({basis: [int(bits, 2) for bits in row] for basis, row in SHOTS.items()}),
        respelled(lambda bits: str(int(bits, 2))),
        respelled(str, lambda basis: {"ZZZ": "z_basis", "XXX": "all-X"}.get(basis, basis)),
        repr(COUNTS),
        pd.DataFrame(COUNTS).to_csv(),
        pd.DataFrame(COUNTS).T.to_csv(),
    ],
    ids=lambda content: content[:24],
)
def test_counts(tmp_path, content):
    np.testing.assert_allclose(load(tmp_path, content), WEIGHTS, rtol=0, atol=1e-12)


@pytest.mark.parametrize("letters", ["HVDARL", "HVDR"])
def test_polarisations(tmp_path, letters):
    rates = coincidences(letters)
    table = lines(["time", "C12", "C12_err", "a", "b"], [(5, rate, 3, *name) for name, rate in rates.items()])
    with pytest.raises(ValueError, match="the columns are time, C12"):
        read(tmp_path, table)
    with pytest.warns(UserWarning, match=r"R is taken as \(H \+ iV\)"):
        found = read(tmp_path, table, columns={"basis": "a+b", "count": "C12"})
    np.testing.assert_allclose(found.matrix, RHO, rtol=0, atol=1e-12)
    np.testing.assert_allclose(gj.read_measurement(rates).matrix, RHO, rtol=0, atol=1e-12)
    with pytest.raises(ValueError, match="which holds the rates"):
        read(tmp_path, lines(["setting", "C12"], rates.items()))


def test_the_errors_of_projectors_match_their_scatter():
    source = np.random.default_rng(0)
    drawn = [
        {name: int(source.poisson(rate)) for name, rate in coincidences("HVDR").items()} for _ in range(300)
    ]
    scatter = np.std([gj.read_measurement(counts).state.flat[0] for counts in drawn])
    assert gj.assess(drawn[0], align=False).fidelity_error == pytest.approx(scatter, rel=0.2)


@pytest.mark.parametrize(
    "array",
    [
        np.hstack([RHO.real, RHO.imag]),
        np.vstack([RHO.real, RHO.imag]),
        RHO.view(float),
        np.dstack([RHO.real, RHO.imag]),
        np.array([RHO.real, RHO.imag]),
    ],
    ids=lambda array: str(array.shape),
)
def test_real_and_imaginary_parts_without_names(tmp_path, array):
    np.testing.assert_allclose(
        read(tmp_path, json.dumps({"rho": array.tolist()})).matrix, RHO, rtol=0, atol=1e-15
    )
    with pytest.raises(ValueError, match="no entry is called 'rho/0'"):
        read(tmp_path, json.dumps({"rho": array.tolist()}), key="rho/0")


def test_printed_kets(tmp_path):
    ket = np.array([0.6, 0, 0, 0, 0, 0, 1.2e-17, -0.8j])
    header = "Quantum object: dims=[[1, 1, 1], [2, 2, 2]], shape=(1, 8), type='bra'\nQobj data =\n"
    for text, expected in [
        ("{3/5, 0, 0, 0,\n 0, 0, 1.2*10^-17, (-4*I)/5}", ket),
        ("[0.6 0.  0.  0.  0.\n 0.  0.  0.8]", abs(ket)),
        ("{1/Sqrt[2], 0, 0, -I/Sqrt[2]}", np.array([1, 0, 0, -1j]) / 2**0.5),
        (header + str(ket.conj()[None]), ket),
    ]:
        np.testing.assert_allclose(
            read(tmp_path, text).matrix, np.outer(expected, expected.conj()), rtol=0, atol=1e-8
        )
    with pytest.raises(ValueError, match=r"got dimensions \[2, 4\]"):
        read(tmp_path, header.replace("1, 1, 1], [2, 2, 2", "1, 1], [2, 4") + str(ket[None]))


def test_weights_are_not_read_as_a_ket():
    with pytest.warns(UserWarning, match="read as weights"):
        assert gj.read_measurement([0.98, 0.01, 0.005, 0.005]).state.flat[0] == pytest.approx(0.98)
    with pytest.raises(ValueError, match="weights or a ket"):
        gj.read_measurement([1, 0, 0, 0])
    fidelities = [gj.read_measurement([1, 0, 0, 0], kind=kind).state.flat[0] for kind in ("weights", "ket")]
    assert fidelities == pytest.approx([1, 0.5])


@pytest.mark.parametrize(
    "entry",
    [
        lambda name, value: {name: {"value": value, "standard_error": 0.01}},
        lambda name, value: {name: {"mean": value, "variance": 1e-4}},
        lambda name, value: {name: f"{value:.2f}(1)"},
        lambda name, value: {name: value, f"{name}_err": 0.01},
    ],
)
def test_errors_are_never_dropped(entry):
    found = gj.assess(entry("XX", 0.9) | entry("YY", -0.9) | entry("ZZ", 0.92))
    np.testing.assert_allclose(found.state, BELL, rtol=1e-12)
    assert found.fidelity_error == pytest.approx(0.01 * 3**0.5 / 4, rel=0.1)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"ZZ": {"00": 0.47, "11": 0.47}, "XX": {"00": 0.94, "01": 0.06}}, "of ZZ must be 1 .* got 0.94"),
        ({"ZZ": {"counts": {"00": 470, "11": 470}, "shots": 1000}}, "sum to 940, but it has 1000 shots"),
        ({"XX": {"value": 0.9, "delta": 0.1}}, "a number called 'delta'"),
        ({"ZZZZ": {"0000": 5, "12": 1}}, "digits above 1"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(ValueError, match=message):
        gj.read_measurement(source)


def test_counts_are_preferred_to_their_summaries():
    with pytest.warns(UserWarning, match="reading data .counts., and not"):
        found = gj.read_measurement({"fidelity": 0.8, "data": COUNTS, "means": {"XXX": 0.8, "ZZI": 0.9}})
    np.testing.assert_allclose(found.state, WEIGHTS, rtol=0, atol=1e-12)


def test_what_qiskit_saves(tmp_path):
    def tagged(kind, **value):
        return {"__type__": kind, "__value__": value}

    def pub(basis, shots):
        file = io.BytesIO()
        np.save(file, np.array([[int(bits[::-1], 2)] for bits in shots], np.uint8))
        array = {
            "__type__": "ndarray",
            "__value__": base64.b64encode(zlib.compress(file.getvalue())).decode(),
        }
        data = tagged("DataBin", field_names=["c"], fields={"c": tagged("BitArray", array=array, num_bits=3)})
        return tagged("SamplerPubResult", data=data, metadata={"circuit_metadata": {"basis": basis[::-1]}})

    def in_hex(row):
        return {hex(int(bits[::-1], 2)): n for bits, n in row.items()}

    experiments = [
        {"header": {"name": basis[::-1]}, "data": {"counts": in_hex(row)}} for basis, row in COUNTS.items()
    ]
    for saved in (
        tagged("PrimitiveResult", pub_results=[pub(*item) for item in SHOTS.items()]),
        {"backend_name": "aer", "results": experiments},
        [
            {"counts": in_hex(row), "metadata": {"m_idx": [*map("ZXY".index, basis)]}}
            for basis, row in COUNTS.items()
        ],
    ):
        np.testing.assert_allclose(load(tmp_path, json.dumps(saved)), WEIGHTS, rtol=0, atol=1e-12)
    with pytest.raises(ValueError, match="in which basis circuit 0 was measured"):
        gj.read_measurement({"backend_name": "aer", "results": [{"data": {"counts": {"0x0": 1}}}] * 2})


def test_projectors_that_only_bound_the_state():
    rho = rotated(matrix_of(np.array(BELL)), [np.eye(4)])
    counts = counts_of(rho, ["ZZ", "XX"])
    letters = {"ZZ": "HV", "XX": "DA"}
    rates = {
        "".join(letters[basis][int(bit)] for bit in bits): n
        for basis, row in counts.items()
        for bits, n in row.items()
    }
    with pytest.warns(UserWarning, match="lower bound"):
        assert gj.assess(rates).rate == pytest.approx(gj.assess(counts).rate, abs=1e-12)

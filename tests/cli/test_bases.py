import json
from pathlib import Path

import pytest

import ghzjax as gj


@pytest.mark.parametrize("which", ["least", "stabilisers", "full"])
@pytest.mark.filterwarnings("ignore:from these data")
@pytest.mark.slow
def test_the_round_trip_through_qiskit(ghzjax, which):
    qiskit = pytest.importorskip("qiskit")
    from qiskit.primitives import StatevectorSampler

    ghzjax(f"bases -m 3 --set {which} --qasm circuits -o counts.json")
    assert "every count is zero" in ghzjax("assess counts.json", 2).err
    ghz = qiskit.QuantumCircuit(3)
    ghz.h(0), ghz.cx(0, [1, 2]), ghz.x(2)
    bases = list(json.loads(Path("counts.json").read_text()))
    circuits = [qiskit.qasm2.load(f"circuits/{basis}.qasm").compose(ghz, front=True) for basis in bases]
    for basis, circuit in zip(bases, circuits, strict=True):
        circuit.metadata = {"basis": basis}
    results = StatevectorSampler(seed=0).run(circuits, shots=2000).result()
    counts = {basis: result.data.c.get_counts() for basis, result in zip(bases, results, strict=True)}
    Path("counts.json").write_text(json.dumps(counts))

    assert "distils" in ghzjax("assess counts.json").out
    assert gj.states.load("counts.json")[0, 0, 1] == pytest.approx(1)
    assert gj.read_measurement(results, order="big").state[0, 0, 1] == pytest.approx(1)
    assert "may hold your data" in ghzjax(f"bases -m 3 --set {which} -o counts.json", 2).err


def test_numbers_in_place_of_a_file(ghzjax):
    assert "0.421(2" in ghzjax("assess --population 0.940(4) --coherence 0.88(1) --plot a.png").out
    assert json.loads(ghzjax("assess --fidelity 0.9 --format json").out)[0]["m"] is None
    assert "give a FILE" in ghzjax("assess", 2).err


def test_best_claims_no_impossibility_from_weights(ghzjax):
    Path("a.json").write_text("[[0.5, 0], [0.5, 0]]")
    result = ghzjax("best --state a.json --protocol joint")
    assert "impossible" not in result.out
    assert "in this frame, give nothing" in result.err
    assert "rules out" not in ghzjax("two-way --state a.json").out

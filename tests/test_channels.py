import functools
import itertools

import jax
import numpy as np
import pytest

import ghzjax as gj
from ghzjax import channels, states


def random_channel(q, seed):
    isometry = np.linalg.qr(np.random.default_rng(seed).normal(size=(3 * q, q, 2)) @ [1, 1j])[0]
    return isometry.reshape(3, q, q)


def applied(channel, rho):
    return sum(operator @ rho @ operator.conj().T for operator in channel)


@pytest.mark.quick
@pytest.mark.parametrize(("q", "m"), [(2, 2), (2, 4), (3, 3)])
def test_through_matches_the_full_density_matrix(q, m):
    each = [random_channel(q, seed) for seed in range(m)]
    ghz = sum(functools.reduce(np.kron, [row] * m) for row in np.eye(q)) / np.sqrt(q)
    rho = applied([functools.reduce(np.kron, ops) for ops in itertools.product(*each)], np.outer(ghz, ghz))
    np.testing.assert_allclose(states.through(each), states.from_density_matrix(rho, q=q), rtol=0, atol=1e-15)


def test_what_each_channel_does():
    plus, clean = np.full((2, 2), 0.5), channels.identity()
    waited = applied(channels.memory(0.3, 2.0, 0.7), plus)
    assert (waited[1, 1], waited[0, 1]) == pytest.approx((np.exp(-0.15) / 2, np.exp(-3 / 7) / 2))
    assert applied(channels.memory(1, np.inf, 2), plus)[1, 1] == pytest.approx(0.5)
    for channel, expected in [
        (channels.pauli(0.1, 0.02, 0.2), states.pauli_links([(0.1, 0.02, 0.2)])),
        (channels.dephasing(0.2), [[0.8, 0], [0.2, 0]]),
        (channels.depolarizing(0.3), states.werner(0.7, 2)),
    ]:
        np.testing.assert_allclose(states.through([clean, channel]), expected, rtol=0, atol=1e-15)
    qutrits = states.through([channels.identity(q=3), channels.depolarizing(0.3, q=3)])
    np.testing.assert_allclose(qutrits, states.werner(0.7, 2, q=3), rtol=1e-12)
    first, second = channels.damping(0.4), random_channel(2, 0)
    np.testing.assert_allclose(
        applied(channels.compose(first, second), plus), applied(second, applied(first, plus)), rtol=1e-12
    )


def test_thresholds_from_full_density_matrices():
    def star(p):
        wait = channels.dephasing(0.02)
        return states.through([wait] + [channels.compose(wait, channels.depolarizing(p))] * 3)

    def damped(gamma):
        return states.through([channels.damping(gamma)] * 3)

    assert gj.state_threshold(star, 0, 0.3, 1, protocol="cl-pooled") == pytest.approx(
        0.088696223560, abs=1e-12
    )
    assert gj.state_threshold(damped, 0, 0.5, 1, protocol="cl-pooled") == pytest.approx(
        0.194427843746, abs=1e-12
    )


@pytest.mark.parametrize(
    "channel",
    [
        channels.depolarizing,
        channels.damping,
        lambda p: channels.compose(channels.dephasing(p), channels.pauli(p, 0, 2 * p)),
        lambda p: channels.memory(p, 2.0, 4.0),
    ],
)
def test_slopes_at_zero_noise_are_right_and_bad_tracers_are_nan(x64, channel):
    def state(p):
        return states.through([channel(p)] * 3)

    good, bad = jax.jit(jax.vmap(jax.jacrev(state)))(np.array([0.0, -0.5]))
    np.testing.assert_allclose(good, (state(1e-8) - state(0.0)) / 1e-8, rtol=0, atol=1e-6)
    assert np.isnan(bad).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: states.through([channels.identity(), 0.9 * channels.identity()]),
            r"channels\[1\] is not trace",
        ),
        (lambda: states.through([np.eye(2)] * 2), r"as \[U\]"),
        (lambda: states.through([channels.identity()]), "two players or more"),
        (lambda: states.through([channels.identity(), channels.identity(q=3)]), "one dimension"),
        (lambda: channels.memory(1, 2, 4.1), "T2 must be at most 2 T1 = 4; got 4.1"),
        (lambda: channels.pauli(0.5, 0.4, 0.2), "at most 1"),
        (lambda: channels.damping(np.nan), "gamma must lie"),
        (lambda: channels.dephasing([0.1, 0.2]), "one number"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def in_qiskit(kind):
    info = pytest.importorskip("qiskit.quantum_info")
    return lambda operators: getattr(info, kind)(info.Kraus(list(operators)))


def in_qutip(form):
    qutip = pytest.importorskip("qutip")
    return lambda operators: getattr(qutip, form)(qutip.kraus_to_super([qutip.Qobj(k) for k in operators]))


@pytest.mark.parametrize(
    ("library", "kind", "q"),
    [(in_qiskit, kind, q) for kind in ("Kraus", "SuperOp", "Choi", "Stinespring") for q in (2, 3)]
    + [(in_qiskit, kind, 2) for kind in ("PTM", "Chi")]
    + [(in_qutip, form, q) for form in ("to_super", "to_choi") for q in (2, 3)]
    + [(in_qutip, "to_chi", 2)],
)
def test_a_channel_object_gives_the_state_of_its_kraus_operators(library, kind, q):
    each = [random_channel(q, seed) for seed in range(3)]
    objects = list(map(library(kind), each))
    np.testing.assert_allclose(states.through(objects), states.through(each), rtol=0, atol=1e-14)
    if kind != "Kraus":
        with pytest.raises(TypeError, match="a whole channel where a Kraus operator should be"):
            states.through([[channel] for channel in objects])


def test_a_channel_object_keeps_its_weakest_errors():
    faint = channels.dephasing(1e-11)
    state = states.through([in_qiskit("SuperOp")(np.asarray(faint)), channels.identity()])
    assert state[1, 0] == pytest.approx(1e-11, rel=1e-3)


def test_gates_are_channels_and_maps_that_are_not_positive_are_not():
    qutip = pytest.importorskip("qutip")
    qiskit = pytest.importorskip("qiskit")
    flipped = states.through([channels.identity(), channels.pauli(1.0, 0, 0)])
    for gate in (qutip.sigmax(), qiskit.circuit.library.XGate(), qiskit.quantum_info.Pauli("X")):
        np.testing.assert_allclose(states.through([channels.identity(), gate]), flipped, rtol=0, atol=1e-15)
    transpose = qiskit.quantum_info.SuperOp(np.eye(4)[[0, 2, 1, 3]])
    with pytest.raises(ValueError, match="not completely positive"):
        states.through([transpose, transpose])


def test_a_stabiliser_state_is_read_as_its_state_vector():
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit.QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, [1, 2])
    circuit.x(2)
    state = states.from_density_matrix(qiskit.quantum_info.StabilizerState(circuit), order="little")
    assert state[0, 0, 1] == pytest.approx(1, abs=1e-15)

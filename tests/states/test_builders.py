import functools

import jax
import numpy as np
import pytest

from ghzjax import states

LINKS = [(0.05, 0.02, 0.1), (0.2, 0.0, 0.01)]


def test_a_noisy_ghz_state_from_qutip():
    qutip = pytest.importorskip("qutip")
    rho = qutip.ket2dm(qutip.ghz_state(3))
    for player, (x, y, z) in enumerate(LINKS, start=1):
        paulis = [
            (1 - x - y - z, qutip.qeye(2)),
            (x, qutip.sigmax()),
            (y, qutip.sigmay()),
            (z, qutip.sigmaz()),
        ]
        errors = [(p, qutip.expand_operator(pauli, [2, 2, 2], player)) for p, pauli in paulis]
        rho = sum(p * error * rho * error.dag() for p, error in errors)
    np.testing.assert_allclose(states.from_density_matrix(rho), states.pauli_links(LINKS), rtol=0, atol=1e-15)
    with pytest.raises(ValueError, match="dimension q=2"):
        states.from_density_matrix(qutip.maximally_mixed_dm([4, 4]))


@pytest.mark.quick
def test_each_qutrit_basis_state_lands_on_its_own_weight():
    for label in [(1, 0, 2), (2, 1, 1), (0, 2, 0)]:
        phase, *flips = label
        kets = [functools.reduce(np.kron, np.eye(3)[(j + np.array([0, *flips])) % 3]) for j in range(3)]
        psi = sum(np.exp(2j * np.pi * phase * j / 3) * ket for j, ket in enumerate(kets)) / np.sqrt(3)
        assert states.from_density_matrix(np.outer(psi, psi.conj()), q=3)[label] == pytest.approx(1)


def test_rounding_noise_is_accepted():
    state = states.from_density_matrix(np.diag([0.5, -1e-20, -1e-20, 0.5]))
    np.testing.assert_array_equal(state, [[0.5, 0], [0.5, 0]])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: states.from_density_matrix(np.eye(4)), "trace .* must be 1"),
        (lambda: states.from_density_matrix(np.eye(6) / 6), r"shape .* got \(6, 6\)"),
        (lambda: states.from_density_matrix(np.ones(5) / 2), r"shape .* got \(5,\)"),
        (lambda: states.from_density_matrix(np.triu(np.ones((4, 4))) / 4), "differs from its adjoint"),
        (lambda: states.from_density_matrix(np.diag([0.7, 0.6, 0, -0.3])), "negative eigenvalue -0.3"),
        (lambda: states.from_density_matrix(np.full((4, 4), np.nan)), "NaN"),
        (lambda: states.pauli_links([(0.1, 0.1, 0.1), (0.5, 0.4, 0.3)]), r"links\[1\]"),
        (lambda: states.pauli_links([(np.nan, 0, 0)]), r"links\[0\]"),
        (lambda: states.pauli_links((0.1, 0.1, 0.1)), "for each receiver"),
        (lambda: states.werner(1.2, 3), "F must lie"),
        (lambda: states.werner([0.8, 0.9], 3), "use vmap"),
        (lambda: states.werner(0.9, 100), "2\\^24 weights"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_builders_can_be_traced_and_give_nan_for_bad_tracers(x64):
    bell = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2
    for build in (
        lambda p: states.werner(1 - p, 2),
        lambda p: states.pauli_links([(p / 3, p / 3, p / 3)]),
        lambda p: states.from_density_matrix((1 - 4 * p / 3) * bell + p / 3 * np.eye(4)),
    ):
        good, bad = jax.jit(jax.vmap(jax.jacobian(build)))(np.array([0.1, 1.5]))
        np.testing.assert_allclose(good, [[-1, 1 / 3], [1 / 3, 1 / 3]], rtol=1e-12)
        assert np.isnan(bad).all()

"""Proofs beyond the Werner tables: long codes, any state, and where nothing distils."""

import dataclasses
import itertools
from fractions import Fraction

import flint
import numpy as np
import pytest

import ghzjax as gj
from ghzjax.exact import bounds, certificates, signs
from ghzjax.exact.entropies import gain_and_loss
from ghzjax.protocols import Cell
from tests import brute_force
from tests.states.test_yields import random_state
from tests.support import SMOOTH


@pytest.mark.parametrize("protocol", SMOOTH)
def test_the_bounds_enclose_the_exact_tables(protocol):
    fidelities = map(Fraction, ["0", "1/8", "0.3", "0.62", "0.75", "0.999"])
    for F, (q, m), n in itertools.product(fidelities, [(2, 2), (2, 3), (2, 6), (3, 3)], [1, 2, 7, 16]):
        cell = Cell(protocol, q, m, n)
        with flint.ctx.workprec(600):
            gain, loss = gain_and_loss(F, cell)
            assert abs(gain - bounds.gain(F, cell)) < 1e-80
            for sharp in (False, True):
                lower, upper = bounds.loss(F, cell, sharp=sharp)
                assert lower - 1e-150 < loss < upper + 1e-150


@pytest.mark.parametrize("m", range(2, 7))
@pytest.mark.parametrize("protocol", SMOOTH)
def test_every_length_is_proved(m, protocol):
    """The brackets are widest just past the tables, and just past the exact sum over triples."""
    first = next(n for n in itertools.count(1) if not signs.has_table(Cell(protocol, 2, m, n)))
    for n, digits in [(first, 3), (max(first, 101), 3), (400, 12)]:
        proof = gj.certify(m, n, protocol=protocol, digits=digits)
        assert proof.lower < float(gj.threshold(m, n, protocol=protocol)) < proof.upper
        assert proof.upper - proof.lower <= Fraction(1, 10**digits)


@pytest.mark.parametrize(("m", "n", "digits"), [(6, 100_000, 12), (3, 500, 12), (6, 150, 6)])
def test_a_certificate_with_one_digit_changed_fails(m, n, digits):
    proof, step = gj.certify(m, n, digits=digits), Fraction(1, 10**digits)
    proof.verify()
    for shift in (-step, step):
        with pytest.raises(gj.VerificationError):
            dataclasses.replace(proof, lower=proof.lower + shift, upper=proof.upper + shift).verify()


def test_certify_names_the_places_that_it_can_reach():
    with pytest.raises(ValueError, match=r"reach 6 places, not 12.*digits=6"):
        gj.certify(6, 150)
    with pytest.raises(gj.UndecidedError, match="too close"):
        gj.exact_sign(float(gj.threshold(6, 150)), 6, 150)
    with pytest.raises(gj.VerificationError, match="IS WRONG"):
        certificates.prove(Cell("ss", 2, 6, 150), 0.6, 1e-14, 12)


@pytest.mark.parametrize("protocol", gj.PROTOCOLS)
def test_state_sign_changes_where_the_brute_force_does(protocol):
    from scipy.optimize import brentq

    def family(t):
        return t * np.eye(8)[0].reshape(2, 2, 2) + (1 - t) * random_state(2, 3)

    root = brentq(lambda t: brute_force.rates(family(t), 2)[protocol], 0, 0.99, xtol=1e-14)
    assert [gj.state_sign(family(root + step), 2, protocol=protocol) for step in (-1e-12, 1e-12)] == [-1, 1]


def test_state_sign_takes_exact_weights():
    proof = gj.certify(2, 5, digits=40)
    for F, sign in ((proof.lower, -1), (proof.upper, 1)):
        assert gj.state_sign([[F, (1 - F) / 3], [(1 - F) / 3] * 2], 5) == sign
    assert gj.state_sign(np.array([[9, 0], [1, 0]]), 3) == gj.state_sign([["1", "0"], ["0", "0"]], 3) == 1
    with pytest.raises(gj.UndecidedError):  # the rate is exactly zero
        gj.state_sign([[1, 0], [1, 0]], 2, max_bits=512)
    for state, n, message in [
        (np.ones((3, 3)), 1, "qubits"),
        ([[0.5, 0.1], [0.1, 0.1]], 1, "sum is 0.8"),
        ([[2, -1], [0, 0]], 1, "0 or more"),
        (random_state(2, 6), 9, "reach n=5"),
    ]:
        with pytest.raises(ValueError, match=message):
            gj.state_sign(state, n)


def werner_matrix(F, q, m):
    ghz = np.zeros((q,) * m)
    ghz[(np.arange(q),) * m] = q**-0.5
    x = (1 - F) / (q**m - 1)
    return (F - x) * np.outer(ghz, ghz) + x * np.eye(q**m)


@pytest.mark.parametrize(("q", "m"), [(2, 2), (2, 3), (2, 4), (3, 2), (3, 3)])
def test_the_state_at_the_one_way_bound_has_a_symmetric_extension(q, m):
    F, size = float(gj.impossible_below(m, q=q)), q ** (m - 1)
    agree = np.eye(size)[:, :: (size - 1) // (q - 1)]  # [receivers, j]: |j, j, ...>
    g, perfect = F + (q * q - 1) * (1 - F) / (q**m - 1), agree.T / np.sqrt(q)
    junk = (np.eye(size) - agree @ agree.T) / max(size - q, 1)
    one = np.einsum("ab,AB,cC->abcABC", perfect, perfect, junk)
    halves = np.einsum("ab,ck->abck", perfect, agree)
    clones = (halves + halves.transpose(0, 2, 1, 3)) / np.sqrt(2 * q + 2)
    both = np.einsum("abck,ABCk->abcABC", clones, clones)
    extension = (1 - g) * (one + one.transpose(0, 2, 1, 3, 5, 4)) + (2 * g - 1) * both
    assert np.linalg.eigvalsh(extension.reshape(q * size**2, -1))[0] > -1e-14
    for kept in ("abcABc->abAB", "abcAbC->acAC"):
        np.testing.assert_allclose(
            np.einsum(kept, extension).reshape(q**m, -1), werner_matrix(F, q, m), rtol=0, atol=1e-14
        )


@pytest.mark.parametrize(("q", "m"), [(2, 2), (2, 4), (3, 3)])
def test_the_partial_transpose_turns_negative_at_the_two_way_bound(q, m):
    def lowest(F):
        return np.linalg.eigvalsh(
            werner_matrix(F, q, m).reshape(q, -1, q, q ** (m - 1)).transpose(2, 1, 0, 3).reshape(q**m, -1)
        )[0]

    F = float(gj.impossible_below(m, q=q, two_way=True))
    assert lowest(F + 1e-9) < 0 < lowest(F - 1e-9)


@pytest.mark.parametrize("q", [2, 3])
def test_no_threshold_lies_in_the_impossible_region(q):
    m = np.array([2, 3, 8])
    assert (
        gj.impossible_below(m, q=q) < gj.threshold(m[:, None], [1, 5, 30], q=q, protocol="cut").value.T
    ).all()

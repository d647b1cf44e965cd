import math
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import flint
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ghzjax as gj
from ghzjax.exact import signs
from ghzjax.exact.entropies import gain_and_loss
from ghzjax.exact.signs import balance
from ghzjax.protocols import Cell
from tests import brute_force
from tests.support import python


@pytest.mark.quick
@pytest.mark.parametrize(("q", "m", "n"), [(2, 2, 4), (2, 3, 1), (2, 3, 4), (2, 4, 2), (3, 3, 2), (4, 3, 2)])
@pytest.mark.parametrize("F", ["0", "1/8", "0.77", "1"])
def test_values_match_the_brute_force(q, m, n, F):
    for protocol, expected in brute_force.rates(brute_force.werner(float(Fraction(F)), m, q), n).items():
        value = balance(Fraction(F), Cell(protocol, q, m, n))
        assert value / (n * math.log(q)) == pytest.approx(expected, abs=1e-14)


@settings(max_examples=150)
@given(
    st.sampled_from(gj.PROTOCOLS),
    st.sampled_from([(2, 2), (2, 3), (2, 4), (3, 2), (3, 3), (5, 2)]),
    st.integers(1, 6),
    st.floats(-11, 0),
    st.sampled_from([-1, 1]),
)
def test_float_and_exact_signs_agree(protocol, size, n, exponent, side):
    cell = {"m": size[1], "n": n, "q": size[0], "protocol": protocol}
    F = np.clip(gj.threshold(**cell).value + side * 10**exponent, 0, 1)
    (margin,) = gj.margin([F], **cell)
    assert gj.exact_sign(F, **cell) == side
    assert abs(margin) <= 1e-10 or np.sign(margin) == side


@pytest.mark.parametrize(
    "F", [Fraction(81, 100), "0.81", "81/100", 0.81, Decimal("0.81"), np.float32(0.81), 1]
)
def test_every_kind_of_fidelity(F):
    assert gj.exact_sign(F, 2, 5) == 1


@pytest.mark.parametrize(
    "F", ["1.2", "nan", math.nan, math.inf, "1/0", "high", "1e-999999999", None, [0.8], True]
)
def test_bad_fidelities(F):
    with pytest.raises((ValueError, TypeError), match="F must"):
        gj.exact_sign(F, 2, 5)


def test_the_cap_raises_and_the_precision_is_put_back():
    before, close = flint.ctx.prec, gj.certify(2, 5, digits=40).lower
    with pytest.raises(gj.UndecidedError, match="undecided at 100 bits"):
        gj.exact_sign(close, 2, 5, max_bits=100)
    assert flint.ctx.prec == before


def test_the_precision_rises_until_the_sign_is_certain(monkeypatch):
    tried = []
    monkeypatch.setattr(
        signs, "gain_and_loss", lambda *arguments: tried.append(flint.ctx.prec) or gain_and_loss(*arguments)
    )
    monkeypatch.setattr(signs, "SPARE_BITS", -130)
    assert gj.exact_sign("0.80964391195371017762625236267188155658863", 2, 5) == -1
    assert len(tried) > 2
    assert tried == [tried[0] * 2**i for i in range(len(tried))]


def test_threads_do_not_disturb_each_other():
    proof = gj.certify(3, 12, digits=60)
    with ThreadPoolExecutor(4) as pool:
        assert (
            list(pool.map(lambda F: gj.exact_sign(F, 3, 12), [proof.lower, "1", proof.upper] * 8))
            == [-1, 1, 1] * 8
        )


def test_a_printed_protocol_without_a_table_is_refused():
    with pytest.raises(ValueError, match="no exact table: they reach n=5 there, and cl-pooled"):
        gj.exact_sign("0.7", 6, 15, protocol="cl")


@pytest.mark.quick
def test_the_checker_imports_no_jax():
    code = """
import sys, ghzjax as gj, ghzjax.exact.files
print(gj.exact_sign("0.8", 3, 3, protocol="cl"), "jax" in sys.modules)
"""
    assert python("-c", code).stdout == "1 False\n"

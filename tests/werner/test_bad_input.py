import jax
import numpy as np
import pytest

import ghzjax as gj
from tests.support import python

pytestmark = pytest.mark.quick

BAD = [
    ({"F": 1.2}, r"F must lie in \[0, 1\]; got 1.2"),
    ({"F": [0.5, np.nan]}, "F must .* got nan"),
    ({"F": "high"}, "F must be a real number.*'high'"),
    ({"F": 0.5j}, "F must be a real number"),
    ({"F": None}, "F must be a real number"),
    ({"F": []}, "F must hold at least one value"),
    ({"m": 1}, "m must be an integer from 2 to 256; got 1"),
    ({"m": 200, "q": 3}, "m must be at most 161 at q=3"),
    ({"m": True}, "m must be an integer; got True"),
    ({"n": 0}, "n must be an integer from 1 .* got 0"),
    ({"n": 2.5}, "n must be an integer; got 2.5"),
    ({"n": 10**9}, "n must be an integer from 1 to 100,000; got 1000000000"),
    ({"n": 10**400}, "n must be an integer from 1 to 100,000"),
    ({"n": range(1, 10**12)}, "n must be an integer from 1 to 100,000"),
    ({"n": range(5, 2)}, "n must hold at least one value"),
    ({"n": np.inf}, "limit_threshold"),
    ({"n": [[1, 2], [3]]}, "n must be a number or a regular array"),
    ({"q": 1}, "q must be an integer (at least|from) 2.*; got 1"),
    ({"protocol": "best"}, "protocol must be one of ss, ms, .* got 'best'"),
    ({"method": "fast"}, "method must be one of auto, .* got 'fast'"),
    ({"method": "sampled"}, "method must be auto, classes, contour, pairs or chebyshev"),
    ({"protocol": "ms", "method": "contour"}, "method must be auto, placements or sampled"),
    ({"samples": 0}, "samples must be an integer from 1"),
    ({"seed": -1}, "seed must be an integer at least 0"),
    ({"m": 20, "n": 500, "method": "classes"}, 'reach n=63 there; method="contour"'),
    ({"m": 6, "n": 10_001, "protocol": "cl"}, "reach n=10000 there; protocol cl-pooled"),
    ({"m": 200, "protocol": "ms"}, "reach n=1 there; protocol ms-pooled"),
]


@pytest.mark.parametrize("function", [gj.rate, gj.margin, gj.evaluate, gj.scan])
@pytest.mark.parametrize(("change", "message"), BAD)
def test_bad_values_are_named(function, change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        function(**{"F": 0.8, "m": 3, "n": 5} | change)


@pytest.mark.parametrize(("change", "message"), [case for case in BAD if "F" not in case[0]])
def test_threshold_checks_the_same_things(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gj.threshold(**{"m": 3, "n": 5} | change)


def test_shapes_that_do_not_broadcast():
    with pytest.raises(ValueError, match=r"m has shape \(2,\), n has shape \(3,\)"):
        gj.rate(0.8, [2, 3], [1, 2, 3])


def test_whole_floats_fractions_and_any_letter_case_are_accepted():
    from fractions import Fraction

    assert gj.rate(Fraction(3, 4), 3.0, np.uint8(5), q=np.int32(2), protocol="SS") == gj.rate([0.75], 3, 5)[0]


def test_a_traced_length_is_refused(x64):
    with pytest.raises(TypeError, match="n must be concrete"):
        jax.jit(lambda n: gj.rate(0.8, 3, n))(5)


@pytest.mark.parametrize("transform", [jax.jit, jax.grad])
@pytest.mark.parametrize("mode", [False, True])
def test_a_float32_tracer_gets_the_line_to_add(transform, mode):
    with jax.enable_x64(mode), pytest.raises(TypeError, match=r'jax.config.update\("jax_enable_x64", True\)'):
        transform(lambda F: gj.rate(F, 3, 5))(np.float32(0.8))


def test_the_mode_decides_the_kind_of_array_and_stays_as_it_was():
    for F in (0.8, [0.8]):
        result = gj.rate(F, 3, 5)
        assert isinstance(result, np.ndarray | np.generic)
        assert not jax.enable_x64.value
        with jax.enable_x64(True):
            assert isinstance(gj.rate(F, 3, 5), jax.Array)
            assert gj.rate(F, 3, 5).dtype == result.dtype == np.float64


def test_importing_changes_no_setting_and_starts_no_back_end():
    code = """
import sys, jax
from jax._src import xla_bridge
before = dict(jax.config.values)
from ghzjax import *
assert all(jax.config.values[key] == value for key, value in before.items())
assert not xla_bridge.backends_are_initialized()
print(sorted({"xarray", "zarr", "matplotlib", "distributed"} & set(sys.modules)))
"""
    assert python("-c", code).stdout == "[]\n"


@pytest.mark.parametrize("function", [gj.rate, gj.margin, gj.evaluate])
def test_a_state_in_the_place_of_F_warns_and_keeps_its_reading(function):
    state = np.asarray(gj.states.werner(0.9, 3))
    for weights in (state, state.ravel()):
        with pytest.warns(UserWarning, match="F looks like a state.*state_rate"):
            found = function(weights, 3, 1)
        assert np.shape(getattr(found, "rate", found)) == weights.shape
    with pytest.warns(UserWarning, match="F looks like a density matrix"):
        function(np.diag([0.5, 0, 0, 0.5]), 3, 1)


def test_a_state_given_to_best_length_warns():
    with pytest.warns(UserWarning, match="state_best_length"):
        gj.best_length(gj.states.werner(0.9, 2), 4, max_n=3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("F", [[0.7, 0.3], np.linspace(0.5, 1, 8), np.full((4, 4), 0.8), [[1.0]]])
def test_ordinary_fidelities_do_not_warn(F):
    assert gj.rate(F, 3, 1).shape == np.shape(F)

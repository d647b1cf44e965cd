import json

import numpy as np
import pytest
import xarray

import ghzjax as gj
from ghzjax.engine import fidelities
from ghzjax.engine.methods import chebyshev
from ghzjax.scans import run
from tests.support import python


@pytest.mark.quick
def test_a_scan_holds_what_the_functions_give(tmp_path):
    axes = {"F": [0.9, 0.0, 0.76, 1.0], "m": [3, 2], "n": range(1, 4), "q": [2, 3], "protocol": ["CL", "ss"]}
    result = gj.scan(**axes)
    assert result.rate.dims == result.sign.dims == ("protocol", "q", "m", "n", "F")
    part, cell = result.sel(protocol="cl", q=3, m=3, n=2), {"m": 3, "n": 2, "q": 3, "protocol": "cl"}
    np.testing.assert_allclose(part.rate, gj.rate(axes["F"], **cell), rtol=1e-14)
    np.testing.assert_array_equal(result.sign, np.sign(result.margin))
    assert part.threshold == pytest.approx(float(gj.threshold(**cell)), abs=1e-15)
    assert part.method == part.threshold_method == "placements"
    assert {"format_version", "ghzjax_version", "jax_version"} < set(result.attrs)

    gj.scan(**axes, store=tmp_path / "scan.zarr")
    stored = xarray.open_zarr(tmp_path / "scan.zarr")
    xarray.testing.assert_identical(stored.load(), result)
    assert stored.sign.dtype == np.int8


@pytest.mark.parametrize(("m", "n", "protocol"), [(6, 31, "ss"), (200, 22, "ms-pooled"), (3, 70, "cut")])
def test_panels_stay_within_their_error_of_the_direct_path(m, n, protocol):
    F = np.unique(np.concatenate([np.linspace(0, 1, 12_001), 1 - np.geomspace(1e-13, 1e-3, 3000)]))[::-1]
    dense = gj.scan(F, m, n, protocol=protocol).squeeze()
    direct = gj.scan(F[::30], m, n, protocol=protocol, method="classes").squeeze()
    assert (dense.method, direct.method) == ("chebyshev", "classes")
    dense = dense.sel(F=direct.F[np.isfinite(direct.margin)])
    miss = np.abs(dense.margin - direct.margin)
    assert miss.max() <= 1e-10
    assert (miss <= dense.margin_error).all()


@pytest.mark.parametrize("n", [20, 70])
def test_a_panel_has_the_same_bits_whatever_else_was_fitted_with_it(n):
    def margins_after(first):
        chebyshev._KEPT.clear()
        fidelities._plan.cache_clear()
        gj.margin(first, 4, n, method="chebyshev")
        return gj.margin(narrow, 4, n, method="chebyshev")

    narrow = np.linspace(0.6, 0.7, 1000)
    np.testing.assert_array_equal(margins_after(narrow), margins_after(np.linspace(0, 1 - 1e-12, 1000)))


def test_panels_close_in_on_a_kink_and_own_up_to_it():
    (fitted,) = chebyshev.fit([(0.0, 1.0)], lambda _, u: (np.abs(u - 0.7), 0 * u))
    (rough,) = [panel for panel in fitted if panel.error > 1e-10]
    assert rough.start < 0.7 < rough.start + rough.width < rough.start + 1e-4


def test_thresholds_from_panels_are_as_exact_as_any():
    result = gj.scan(
        np.linspace(0.7, 1, 5000), [3, 6], [30, 31]
    ).squeeze()  # at m = 6 they lie below the grid
    assert result.threshold_method[0].values.tolist() == result.method[1].values.tolist() == ["chebyshev"] * 2
    assert result.threshold_error.max() < 1e-13
    np.testing.assert_allclose(result.threshold, gj.threshold([[3], [6]], [30, 31]).value, rtol=0, atol=1e-14)


@pytest.mark.parametrize("protocol", ["ss", "cl"])
def test_the_exact_checker_settles_signs_near_zero(protocol):
    proof = gj.certify(3, 4, protocol=protocol, digits=30)
    F = float(proof.lower) + np.spacing(0.75) * np.array([1, -2, 0, -1])
    result = gj.scan(F, 3, 4, protocol=protocol).squeeze()
    assert (np.abs(result.margin) < result.margin_error).all()
    assert result.sign.values.tolist() == [1 if f > proof.lower else -1 for f in F.tolist()]


def test_a_sampled_sign_that_cannot_be_settled_is_zero_and_its_cell_unproved():
    cell = {"m": 6, "n": 6, "protocol": "ms", "samples": 500}
    result = gj.scan(gj.threshold(**cell).value + np.array([-0.05, 0, 0.05]), **cell, certify=True).squeeze()
    assert result.sign.values.tolist() == [-1, 0, 1]
    assert result.threshold_lower == ""


@pytest.mark.parametrize(("n", "signs", "width"), [(500, [-1, 1], 1e-12), (150, [0, 0], 1e-6)])
def test_long_codes_get_what_the_bounds_prove(n, signs, width):
    result = gj.scan(gj.threshold(6, n).value + np.array([-6e-16, 6e-16]), 6, n, certify=True).squeeze()
    assert (np.abs(result.margin) < result.margin_error).all()
    assert result.sign.values.tolist() == signs
    lower, upper = float(result.threshold_lower.item()), float(result.threshold_upper.item())
    assert lower < result.threshold < upper < lower + 1.001 * width


def test_certified_thresholds():
    result = gj.scan(0.8, 2, 5, certify=True)
    assert (result.threshold_lower.item(), result.threshold_upper.item()) == (
        "0.809643911953",
        "0.809643911954",
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"protocol": ["ss", "ms"], "m": [2, 12], "n": [1, 40]}, "ms-pooled"),
        ({"n": [3, 4, 3]}, "n must not repeat a value; got 3"),
        ({"F": [[0.5, 0.6]]}, "one-dimensional"),
        ({"protocol": []}, "at least one name"),
        ({"m": range(2, 200), "n": range(1, 10_000)}, "cells"),
        ({"client": "tcp://127.0.0.1:1"}, "must be a distributed.Client"),
    ],
)
def test_the_whole_request_is_checked_before_any_work(tmp_path, monkeypatch, change, message):
    monkeypatch.setattr(run, "compute", lambda chunk: pytest.fail("work started"))
    with pytest.raises((ValueError, TypeError), match=message):
        gj.scan(**{"F": 0.8, "m": 3, "n": 3} | change, store=tmp_path / "scan.zarr")
    assert list(tmp_path.iterdir()) == []


def test_a_huge_scan_needs_a_store():
    with pytest.raises(ValueError, match="Give a store"):
        gj.scan(np.linspace(0, 1, 10**6), range(2, 12), range(1, 51))


@pytest.mark.quick
@pytest.mark.slow
def test_several_devices_share_the_chunks():
    code = """
import jax, json, numpy as np, ghzjax as gj
from ghzjax.engine import jobs
busy = set()
def spying(launch):
    def spy(*arguments):
        results = launch(*arguments)
        busy.add(jax.tree.leaves(results)[0].device.id)
        return results
    return spy
jobs.launch, jobs._launch_briefly = spying(jobs.launch), spying(jobs._launch_briefly)
result = gj.scan(np.linspace(0.5, 0.99, 1001), [3, 4], [2, 3, 5, 7])
print(json.dumps([sorted(busy), result.margin.values.tolist(), result.threshold.values.tolist()]))
"""
    busy, margins, thresholds = json.loads(
        python("-c", code, env={"JAX_NUM_CPU_DEVICES": "3", "JAX_PLATFORMS": "cpu"}).stdout
    )
    expected = gj.scan(np.linspace(0.5, 0.99, 1001), [3, 4], [2, 3, 5, 7])
    assert busy == [0, 1, 2]
    np.testing.assert_allclose(margins, expected.margin, rtol=0, atol=1e-13)
    np.testing.assert_allclose(thresholds, expected.threshold, rtol=0, atol=1e-15)


def test_a_threshold_just_beside_a_dense_grid_comes_from_its_panels_too():
    beside = gj.scan(np.linspace(0.78, 0.8, 1000), 3, 25).squeeze()
    far_off = gj.scan(np.linspace(0.99, 0.999, 1000), 3, 25).squeeze()
    assert (beside.threshold_method, far_off.threshold_method) == ("chebyshev", "classes")
    assert abs(beside.threshold - far_off.threshold) <= beside.threshold_error + far_off.threshold_error

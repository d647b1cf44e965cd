import shutil

import numpy as np
import pytest
import xarray

import ghzjax as gj
from ghzjax.scans import request
from ghzjax.scans.datasets import open_store
from tests.scans.test_store import contents, stopped
from tests.support import DATA

AXES = {"wait": [0.0, 0.01, 0.05], "link": [0.2, 0.1, 0.02, 0.07]}
SMALL = {"axes": AXES, "n": [1, 2, 5], "protocol": "joint"}


def star(wait, link):
    memory = gj.channels.dephasing(wait)
    return gj.states.through([memory] + [gj.channels.compose(memory, gj.channels.depolarizing(link))] * 2)


@pytest.mark.quick
def test_a_landscape_holds_what_the_functions_give(monkeypatch):
    monkeypatch.setattr(request, "CHUNK_POINTS", 9)
    result = gj.landscape(star, **SMALL, gradient=True)

    def rates(shift=0.0):
        return np.array(
            [
                [gj.state_rate(star(w, x + shift), [1, 2, 5], protocol="joint") for x in AXES["link"]]
                for w in AXES["wait"]
            ]
        )

    assert result.rate.dims == ("wait", "link", "n")
    assert (np.abs(result.rate - rates()) <= result.rate_error).all()
    assert result.rate_error.max() < 1e-11
    np.testing.assert_allclose(result.d_rate_d_link, (rates(1e-6) - rates(-1e-6)) / 2e-6, rtol=0, atol=1e-7)
    assert np.isfinite(result.d_rate_d_wait).all()
    np.testing.assert_allclose(result.best_rate, np.maximum(rates().max(axis=2), 0), rtol=0, atol=1e-14)
    np.testing.assert_array_equal(
        result.best_n, np.array([1, 2, 5])[rates().argmax(axis=2)] * (rates().max(axis=2) > 0)
    )
    assert gj.landscape(star, {"wait": 0, "link": [0.02, 0.1, 0.13]}, [5, 1, 2]).best_n.values.tolist() == [
        [1, 5, 0]
    ]


def test_codes_beyond_the_tables():
    def damped(gamma):
        return gj.states.through([gj.channels.damping(gamma)] * 4)

    result = gj.landscape(damped, {"gamma": [0.1, 0.2]}, [25, 3000], samples=512)
    expected = gj.state_evaluate(damped(0.2), [25, 3000], samples=512)
    np.testing.assert_allclose(result.margin[1], expected.margin, rtol=1e-9)
    assert result.sampled[1].values.tolist() == (expected.method == "sampled").tolist() == [True, False]


def test_a_qutip_family():
    qutip = pytest.importorskip("qutip")

    def mixed(p):
        return (1 - p) * qutip.ket2dm(qutip.ghz_state(3)) + p * qutip.maximally_mixed_dm([2, 2, 2])

    expected = gj.rate(1 - 7 / 8 * np.array([0.1, 0.3]), 3, 5)
    np.testing.assert_allclose(
        gj.landscape(mixed, {"p": [0.1, 0.3]}, 5).rate[:, 0], expected, rtol=0, atol=1e-14
    )
    assert 1 - 7 / 8 * gj.state_threshold(mixed, 0.1, 0.5, 5) == pytest.approx(0.7674906760945, abs=1e-12)
    with pytest.raises(TypeError, match="JAX can trace"):
        gj.landscape(mixed, {"p": [0.1]}, 5, gradient=True)


def test_resuming_notices_a_different_family(tmp_path, monkeypatch):
    monkeypatch.setattr(request, "CHUNK_POINTS", 6)
    stopped(tmp_path / "parts", 2, gj.landscape, family=star, **SMALL)
    with pytest.raises(ValueError, match="different family"):
        gj.landscape(lambda wait, link: star(wait, link * 1.000001), **SMALL, store=tmp_path / "parts")
    with pytest.raises(ValueError, match="its axes are wait, link, n"):
        gj.scan(0.8, 3, 3, store=tmp_path / "parts")
    for name in ("parts", "whole"):
        gj.landscape(lambda **point: star(**point), **SMALL, store=tmp_path / name)
    assert contents(tmp_path / "parts") == contents(tmp_path / "whole")
    xarray.testing.assert_identical(open_store(tmp_path / "parts").load(), gj.landscape(star, **SMALL))


@pytest.mark.quick
def test_version_1_opens_whole_and_resumes(tmp_path):
    shutil.unpack_archive(DATA / "landscape-v1.zip", tmp_path)
    assert not open_store(tmp_path / "unfinished.zarr").attrs["complete"]
    resumed = gj.landscape(star, **SMALL, gradient=True, store=tmp_path / "unfinished.zarr")
    for stored in (open_store(tmp_path / "finished.zarr"), resumed):
        xarray.testing.assert_allclose(stored, gj.landscape(star, **SMALL, gradient=True), rtol=0, atol=1e-11)


@pytest.mark.parametrize(
    ("family", "axes", "message"),
    [
        (star, {"wait": [0.1, 1.5], "link": 0}, "p must lie in.*\nat wait=1.5, link=0"),
        (lambda t: star(abs(t - 0.5) - 1e-5, 0), {"t": np.linspace(0, 1, 10_001)}, "\nat t=0.5"),
        (star, {"wait": [0.1]}, "link"),
        (star, {"n": [0.1]}, "cannot be called n"),
        (star, [0.1], "axes must map"),
        (lambda m: gj.states.werner(0.9, int(m)), {"m": [2, 3]}, "one shape"),
    ],
)
def test_bad_input(family, axes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gj.landscape(family, axes, 1)

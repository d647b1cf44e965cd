import sys

import numpy as np
import pytest

import ghzjax as gj
from tests.scans.test_landscape import star

figures = pytest.importorskip("matplotlib.figure")


@pytest.fixture(scope="module")
def scan():
    return gj.scan(np.linspace(1, 0.6, 201), [3, 4], [5, 1, 3])


@pytest.fixture
def ax():
    return figures.Figure().subplots()


def test_rates_draws_each_cell_on_the_callers_axes(scan, ax):
    assert gj.plot.rates(scan.sel(m=3), ax) is ax
    assert [line.get_label() for line in ax.lines] == ["$n = 1$", "$n = 3$", "$n = 5$"]
    F, rates = ax.lines[2].get_data()
    np.testing.assert_allclose(rates, gj.rate(F, 3, 5), rtol=0, atol=1e-14)
    assert "fidelity" in ax.get_xlabel()
    assert "rate" in ax.get_ylabel()


def test_thresholds_makes_its_own_axes(scan):
    ax = gj.plot.thresholds(scan)
    np.testing.assert_allclose(ax.lines[1].get_ydata(), gj.threshold(4, [1, 3, 5]).value, rtol=1e-12)
    sys.modules["matplotlib.pyplot"].close(ax.figure)


def test_the_zero_contour_passes_through_the_thresholds(scan, ax):
    gj.plot.heatmap(scan.sel(m=3), ax)
    F, n = ax.collections[-1].get_paths()[0].vertices.T
    for length in (1, 3, 5):
        assert F[n == length] == pytest.approx(float(gj.threshold(3, length)), abs=1e-4)


def test_an_unfinished_scan_says_so(scan, ax):
    with pytest.warns(UserWarning, match="unfinished"):
        gj.plot.rates(scan.assign_attrs(complete=0), ax)
    assert "unfinished" in ax.get_title()


def test_bad_input(scan, ax):
    with pytest.raises(ValueError, match="needs one m"):
        gj.plot.heatmap(scan, ax)
    with pytest.raises(ValueError, match="two values of n"):
        gj.plot.heatmap(scan.sel(m=3, n=1), ax)
    with pytest.raises(TypeError, match="dataset"):
        gj.plot.rates(scan.rate, ax)


def test_thresholds_shade_the_impossible_region(scan, ax):
    (shade,) = gj.plot.thresholds(scan.sel(m=3), ax).patches
    assert shade.get_y() + shade.get_height() == pytest.approx(0.65)


def test_a_landscape_as_curves_and_as_a_heat_map(ax):
    result = gj.landscape(star, {"wait": [0, 0.01, 0.02], "link": np.linspace(0, 0.2, 81)}, [1, 2])
    wait, link = gj.plot.heatmap(result, ax).collections[-1].get_paths()[0].vertices.T
    best = gj.state_threshold(lambda link: star(0.01, link), 0, 0.2, [1, 2]).max()
    assert link[wait == 0.01] == pytest.approx(best, abs=1e-4)
    curves = gj.plot.rates(result.sel(wait=0.01), figures.Figure().subplots())
    np.testing.assert_array_equal(curves.lines[1].get_ydata(), result.rate[1, :, 1])
    assert (curves.get_xlabel(), curves.get_title()) == ("link", "ss, $m = 3$, wait = 0.01")

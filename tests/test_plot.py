import sys

import numpy as np
import pytest

import ghzjax as gj
from tests.scans.test_landscape import star
from tests.support import ROOT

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


def test_thresholds_shade_the_impossible_region_and_the_legend_stays_off_it(scan, ax):
    (shade,) = gj.plot.thresholds(scan, ax).patches
    assert shade.get_y() + shade.get_height() == pytest.approx(7 / 12)
    ax.figure.draw_without_rendering()
    assert not ax.get_legend().get_window_extent().overlaps(shade.get_window_extent())


def test_the_envelope_is_one_curve_for_each_m(scan, ax):
    gj.plot.rates(scan, ax, envelope=True)
    assert [line.get_label() for line in ax.lines] == ["$m = 3$", "$m = 4$"]
    F, rates = ax.lines[1].get_data()
    np.testing.assert_allclose(rates, gj.rate(F[:, None], 4, [[1, 3, 5]]).max(axis=1), rtol=0, atol=1e-14)


def test_a_logarithmic_axis_shows_each_curve_from_its_threshold(scan, ax):
    gj.plot.rates(scan.sel(m=3), ax, log=True)
    assert ax.get_yscale() == "log"
    for line, threshold in zip(ax.lines, gj.threshold(3, [1, 3, 5]).value, strict=True):
        F, rates = line.get_data()
        below, above = F[np.isfinite(rates)][:2]
        assert below < threshold < above
    with pytest.raises(ValueError, match="needs a positive rate"):
        gj.plot.rates(scan.isel(F=[-1, -2]), ax, log=True)


@pytest.mark.parametrize("log", [False, True])
def test_a_heat_map_spends_its_colours_on_positive_rates(scan, ax, log):
    mesh = gj.plot.heatmap(scan.sel(m=3), ax, log=log).collections[0]
    is_grey = (mesh.to_rgba(mesh.get_array()) == mesh.cmap.get_under()).all(axis=-1)
    margins = scan.margin.sel(m=3).sortby(["n", "F"]).squeeze()
    np.testing.assert_array_equal(is_grey, margins < 0)
    assert mesh.norm(1.0) == pytest.approx(1)
    assert log or mesh.norm(0.3) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("link", "scale"),
    [
        (np.geomspace(1e-4, 0.2, 9), "log"),
        ([0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1], "log"),
        (np.linspace(0.001, 0.2, 9), "linear"),
        ([0, 0.01, 0.1], "linear"),
    ],
)
def test_an_axis_is_drawn_as_it_is_spaced(ax, link, scale):
    result = gj.landscape(star, {"wait": [0.01, 0.02], "link": link}, [1, 2])
    gj.plot.heatmap(result, ax)
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", scale)
    assert scale == "linear" or ax.collections[0].get_coordinates()[..., 1].min() > 0
    assert gj.plot.rates(result, figures.Figure().subplots()).get_xscale() == scale


def test_a_heat_map_over_codes_names_them(ax):
    result = gj.landscape(lambda link: star(0.01, link), {"link": [0.01, 0.1, 0.2]}, [3, gj.codes.iceberg(4)])
    gj.plot.heatmap(result, ax)
    assert [name.get_text() for name in ax.get_yticklabels()] == ["iceberg-4", "repetition-3"]


def test_the_bars_of_an_assessment_have_their_errors():
    found = gj.assess(ROOT / "examples/counts.json", order="big")
    bars, _ = gj.plot.assessment(found, figures.Figure().subplots(1, 2))
    (_, low), (_, high) = bars.collections[0].get_segments()[0]
    assert (high - low) / 2 == pytest.approx(found.state_error.flat[0])


def test_a_landscape_as_curves_and_as_a_heat_map(ax):
    result = gj.landscape(star, {"wait": [0, 0.01, 0.02], "link": np.linspace(0, 0.2, 81)}, [1, 2])
    wait, link = gj.plot.heatmap(result, ax).collections[-1].get_paths()[0].vertices.T
    best = gj.state_threshold(lambda link: star(0.01, link), 0, 0.2, [1, 2]).max()
    assert link[wait == 0.01] == pytest.approx(best, abs=1e-4)
    curves = gj.plot.rates(result.sel(wait=0.01), figures.Figure().subplots())
    np.testing.assert_array_equal(curves.lines[1].get_ydata(), result.rate[1, :, 1])
    assert (curves.get_xlabel(), curves.get_title()) == ("link", "ss, $m = 3$, wait = 0.01")

import io

import numpy as np
import pytest

from dunelab import InputError, map_lines, open_scene
from dunelab.plots import detectors


@pytest.fixture(scope="module")
def scene():
    noise = np.random.default_rng(0).normal(0, 1, (100, 200))
    return open_scene(50 + 2.5 * (np.arange(200) % 40) + noise)


def drawn(figure):
    figure.savefig(io.BytesIO(), dpi=30)
    return {ax.get_title(): ax for ax in figure.axes}


def test_compare_draws_each_map_and_says_why_one_cannot_run(scene):
    panels = drawn(detectors.compare(scene, ["edge-kmeans", "brink"], (0, 0, 100, 100)))
    _, mapped, refused = panels
    assert mapped.startswith("edge-kmeans: 2 lines")
    assert len(panels[mapped].collections[0].get_segments()) == 2
    assert refused == "brink: not run"
    assert "sun" in panels[refused].texts[0].get_text()


def test_compare_takes_settings_and_refuses_mistakes(scene):
    assert "contour: 0 lines, 0 px" in drawn(
        detectors.compare(scene, {"contour": {"min_length": 400}})
    )
    with pytest.raises(InputError, match="Did you mean 'contour'"):
        detectors.compare(scene, ["contours"])
    with pytest.raises(InputError, match="top, left, height, width"):
        detectors.compare(scene, ["contour"], (0, 0))


def test_the_som_figure_shows_the_map_that_is_used(scene):
    settings = {"size": 5, "iterations": 500, "crest_class": 2}
    used = map_lines(scene, "som", describe=False, **settings).attrs["settings"]
    panels = drawn(detectors.diagnostics(scene, "som", **settings))
    assert panels["U-matrix"].images[0].get_array().shape == (5, 5)
    assert f"{used['quantisation_error']:.3f}" in panels["U-matrix"].get_xlabel()
    assert set(np.unique(panels["Classes; the crests are class 2"].images[0].get_array())) == {
        1,
        2,
        3,
    }


@pytest.mark.parametrize("method", ["contour", "edge-kmeans"])
def test_leblanc_figures_mark_the_crests(scene, method):
    figure = detectors.diagnostics(scene, method)
    drawn(figure)
    x = figure.axes[-1].lines[-2].get_xdata()
    assert np.median(np.abs((x + 20) % 40 - 20)) < 1.5


def test_the_histogram_points_to_the_brighter_side(scene):
    panels = drawn(detectors.diagnostics(scene, "edge-histogram"))
    assert panels["Gradients on edges"].lines[0].get_xdata()[0] == pytest.approx(270, abs=1)


@pytest.mark.parametrize("method", ["obda", "som", "contour", "edge-kmeans", "edge-histogram"])
def test_a_blank_image_has_a_figure_or_none(method):
    figure = detectors.diagnostics(open_scene(np.full((50, 50), 7.0)), method)
    assert figure is None if method in ("obda", "som") else len(drawn(figure)) == 2


def test_overlay_titles_stay_text(scene):
    lines = map_lines(scene, "edge-kmeans", describe=False)
    (ax,) = drawn(detectors.overlay(scene, {"$x^$": lines}, lines[:1])).values()
    assert [len(collection.get_segments()) for collection in ax.collections] == [1, 4]

"""02_label in real JupyterLab, on a small synthetic image of dark stripes."""

import csv
import io
from urllib.parse import urlsplit

import geopandas as gpd
import numpy as np
import pytest
import shapely
from PIL import Image
from pyproj import CRS
from rasterio import Affine

from dunelab.io._rasters import write_raster
from dunelab.study._creating import create_study

pytestmark = pytest.mark.browser
ORANGE, SKY, PURPLE, YELLOW = (230, 159, 0), (86, 180, 233), (204, 121, 167), (240, 228, 66)
STRIPES = np.arange(20, 400, 20)


@pytest.fixture
def study(tmp_path):
    """400 x 300 pixels of 5 m, with a line on each stripe from row 50 to row 150."""
    pixels = np.full((300, 400), 140, np.uint8)
    pixels[50:150, STRIPES] = 40
    crs, folder = CRS("+proj=sinu +R=3396190"), tmp_path / "my study"
    write_raster(tmp_path / "image.tif", pixels, Affine(5, 0, 0, 0, -5, 0), crs)
    made = create_study(folder, {"inputs": {"image": tmp_path / "image.tif"}})
    shapes = [shapely.LineString([(5 * column, -250), (5 * column, -750)]) for column in STRIPES]
    step = made.step("segment")
    step.write("lines", gpd.GeoDataFrame({"tone_mean": STRIPES * 1.0}, geometry=shapes, crs=crs))
    step.finish("Synthetic stripes.")
    return folder


class Notebook:
    """What a user can do to the open notebook, and see in it."""

    def __init__(self, page):
        from playwright.sync_api import expect

        self.page, self.expect = page, expect
        self.widget = page.locator(".dunelab-map")
        self.backdrop = self.widget.locator(".leaflet-backdrop-pane img")

    def run_all(self):
        self.page.get_by_text("| Idle").wait_for()
        self.page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        self.page.evaluate("jupyterapp.shell.currentWidget.content.scrollToItem(6, 'start')")
        self.says("Each edit is saved")
        self.widget.scroll_into_view_if_needed()
        self.backdrop.wait_for()
        self.shows(380, 100, YELLOW)

    def restart(self):
        self.page.evaluate("jupyterapp.commands.execute('notebook:clear-all-cell-outputs')")
        self.page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")

    def place(self, column, row):
        """Where a pixel is on the screen, while the whole image is in view."""
        box = self.backdrop.bounding_box()
        return box["x"] + column / 400 * box["width"], box["y"] + row / 300 * box["height"]

    def click(self, column, row):
        self.page.mouse.click(*self.place(column, row))

    def button(self, name):
        self.widget.get_by_role("button").filter(has_text=name).click()

    def says(self, text):
        self.expect(self.widget.get_by_role("status")).to_contain_text(text, timeout=120_000)

    def shows(self, column, row, colour):
        """Wait until a screenshot has this colour at this pixel of the image."""
        for _ in range(100):
            x, y = self.place(column, row)
            shot = self.page.screenshot(clip={"x": x - 3, "y": y - 3, "width": 7, "height": 7})
            seen = np.asarray(Image.open(io.BytesIO(shot)).convert("RGB"), int)
            if np.abs(seen - colour).max(axis=2).min() < 25:
                return
            self.page.wait_for_timeout(100)
        pytest.fail(f"no {colour} at {column}, {row}: {seen[3].tolist()}")


def test_label_undo_draw_retrain_and_restart(lab, study):
    def saved():
        rows = csv.DictReader((study / "labels" / "objects.csv").read_text().splitlines())
        return [(row["action"], row["class"], row["x"]) for row in rows]

    page, requests = lab(study, "notebooks/02_label.ipynb")
    notebook = Notebook(page)
    notebook.run_all()
    view = notebook.backdrop.bounding_box()

    notebook.button("slipface")
    notebook.click(63, 80)
    notebook.shows(60, 130, ORANGE)
    assert saved() == [("label", "slipface", "300.0")]
    page.keyboard.press("z")
    notebook.shows(60, 130, YELLOW)
    assert saved()[-1][0] == "undo"

    # JupyterLab's own meanings of these keys would add, delete and convert cells.
    for key, west, east in [("1", 10, 130), ("3", 250, 350)]:
        page.keyboard.press(key)
        page.keyboard.press("a")
        notebook.says("corners of an area")
        for corner in [(west, 40), (east, 40), (east, 170), (west, 170)]:
            notebook.click(*corner)
        page.keyboard.press("Enter")
        notebook.says("objects as")
    page.keyboard.press("2")
    notebook.button("Draw")
    notebook.says("along the missed line")
    notebook.click(100, 240)
    page.mouse.dblclick(*notebook.place(300, 240))
    notebook.shows(200, 240, SKY)
    assert saved()[-1][:2] == ("draw", "dune")

    notebook.button("Retrain")
    notebook.shows(380, 100, ORANGE)
    notebook.shows(140, 100, PURPLE)
    notebook.expect(notebook.widget).to_contain_text("Cross-validated")
    assert notebook.backdrop.bounding_box() == view

    notebook.widget.get_by_role("button", name="Zoom in").click()
    read = "document.querySelector('.leaflet-backdrop-pane img').naturalWidth"
    page.wait_for_function(f"{read} < 300")

    notebook.restart()
    notebook.run_all()
    for column, row, colour in [(20, 100, PURPLE), (300, 100, ORANGE), (200, 240, SKY)]:
        notebook.shows(column, row, colour)
    notebook.expect(notebook.widget).to_contain_text("11 of 19 objects labelled; 1 drawn.")

    addresses = [urlsplit(url) for url in requests]
    assert {url.hostname for url in addresses if url.scheme not in ("data", "blob")} == {
        "127.0.0.1"
    }

"""The manual's code runs, on the synthetic example under the file names that the pages use."""

import re
import shutil
from pathlib import Path

import pytest

import dunelab as dl
from dunelab.io._vector_output import write_features
from dunelab.study._creating import create_example

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]
CODE = {
    page: re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)
    for page in PAGES
}
NAMES = {
    "ctx.tif": "image.tif",
    "other.tif": "image.tif",
    "dem.tif": "dem.tif",
    "thermal.tif": "thermal.tif",
    "crests.gpkg": "reference.gpkg",
    "labels.gpkg": "labels.gpkg",
    "outlines.gpkg": "dune_fields.gpkg",
    "landforms.gpkg": "landforms.gpkg",
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = create_example(tmp_path_factory.mktemp("docs"), "synthetic").folder / "inputs"
    for name, source in NAMES.items():
        shutil.copy(folder / f"synthetic_{source}", folder / name)
    write_features(dl.read_lines(folder / "crests.gpkg")[["geometry"]], folder / "crests.shp")
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if CODE[page]], ids=lambda page: page.name)
def test_the_code_of_a_page_runs(page, files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "files"))
    exec(compile("\n".join(CODE[page]), page.name, "exec"), {"__name__": "page"})


def test_links_lead_somewhere_and_every_page_is_listed():
    linked = {
        (page.parent / target).resolve()
        for page in PAGES
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    }
    assert [path for path in linked if not path.exists()] == []
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in readme] == []

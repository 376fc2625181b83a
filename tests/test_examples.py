"""Whole studies, through the command line and real kernels."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest

import dunelab as dl
from dunelab.study._settings import STEPS
from tests.scenes import write_image

# CI names the Python of a new environment that holds only the built wheel.
PYTHON = os.environ.get("DUNELAB_TEST_PYTHON", sys.executable)


def dunelab(*words, module="dunelab"):
    command = [PYTHON, "-P", "-m", module, *map(str, words)]  # -P: not the checkout's package
    run = subprocess.run(
        command, capture_output=True, text=True, encoding="utf-8", errors="replace"
    )
    assert run.returncode == 0, run.stderr
    return run.stdout


def metrics(folder):
    return json.loads((folder / "results/metrics.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "démo 1"
    assert dunelab("demo", folder).rstrip().endswith("index.html")
    return folder


def test_every_step_of_the_synthetic_demo_finds_what_was_planted(demo):
    found = metrics(demo)
    assert found["synthetic"]
    assert [step for step in STEPS if "skipped" in found[step]] == []
    assert found["train"]["accuracy"] > 0.85
    assert found["validate"]["recall"] > 0.8
    assert found["dune_fields"]["error"] < 0.1
    assert found["landforms"]["accuracy"] > 0.8
    assert len(dl.read_features(demo / "results/grid.gpkg")) > 10


def test_reports_are_self_contained_and_marked_synthetic(demo):
    pages = list(demo.glob("reports/*.html"))
    assert len(pages) == len(STEPS) + 1
    for page in pages:
        html = page.read_text("utf-8")
        assert "Synthetic data" in html
        assert "data:image/png" in html
        assert not re.search(r"<script|(src|href)=\"(http|//)|url\(|@import|widget-view", html)
        assert not re.search(r"Warning:|is stale|most recent call", html), page.name
        assert demo.parent.name not in html


def test_plain_papermill_gives_the_same_result_again(demo, tmp_path):
    before = (demo / "results/grid.gpkg").read_bytes(), metrics(demo)
    notebook = demo / "notebooks/04_patterns.ipynb"
    dunelab(notebook, tmp_path / "out.ipynb", "-p", "study", demo, module="papermill")
    assert ((demo / "results/grid.gpkg").read_bytes(), metrics(demo)) == before


def test_a_blank_image_gives_sentences(tmp_path):
    image = write_image(tmp_path / "blank.tif", np.full((90, 90), 7, "uint8"))
    dunelab("init", tmp_path / "study", "--image", image)
    assert "found no lines" in dunelab("run", tmp_path / "study")
    found = metrics(tmp_path / "study")
    assert found["segment"]["lines"] == 0
    assert "DEM" in found["landforms"]["skipped"]
    assert "labels" in found["dune_fields"]["skipped"]


@pytest.mark.usefixtures("real_data")
def test_ganges_runs_on_the_authors_labels(tmp_path):
    dunelab("demo", tmp_path, "--example", "ganges", "--no-run")
    dunelab("run", tmp_path, "segment", "label", "train", "validate")
    found = metrics(tmp_path)
    assert not found["synthetic"]
    assert found["label"]["labelled"] > 20
    assert found["train"]["dune_accuracy"] > 0.7  # 18 of 24
    assert found["validate"]["recall"] > 0.5
    assert "Fenton" in (tmp_path / "reports/index.html").read_text("utf-8")


@pytest.mark.usefixtures("real_data")
def test_ripples_are_scored_against_two_people(tmp_path):
    dunelab("demo", tmp_path, "--example", "gale-ripples", "--no-run")
    dunelab("run", tmp_path, "segment", "validate")
    assert metrics(tmp_path)["validate"]["f1"] > 0.7

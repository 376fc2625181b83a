"""A synthetic study in format 1. Every later version must open it: never regenerate it."""

import shutil
from pathlib import Path

import pytest

import dunelab as dl
from dunelab.objects import Labels, classify, load_model
from dunelab.study._index import write_index
from dunelab.study._running import run_steps


@pytest.fixture
def study(tmp_path):
    return dl.open_study(shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "study"))


def test_settings_results_and_provenance_open_and_are_fresh(study):
    assert (study.settings.train.folds, study.scene.sun_azimuth) == (2, 280)
    step = study.step("patterns")
    assert (len(step.read("lines")), len(step.read_dunes())) == (20, 14)
    assert step.read("grid").crs == study.scene.crs
    assert step.read("density").shape == study.scene.shape
    assert len(step.read("patterns"))
    index = write_index(study).read_text("utf-8")
    assert "14 dune forms" in index
    assert "stale" not in index


def test_labels_and_the_classifier_give_the_stored_map(study):
    step = study.step("train")
    labels = Labels(step.read("lines"), step.label_file("objects"), step.scene)
    assert labels.counts()["labelled"].to_dict() == {"non_dune": 6, "dune": 7, "slipface": 6}
    assert (labels.totals()["rejected"], labels.totals()["drawn"]) == (1, 1)
    again, stored = (
        classify(labels, load_model(step.watch("results/model.npz"))),
        step.read("classified"),
    )
    assert list(again["class"]) == list(stored["class"])
    numbers = stored.select_dtypes("number").columns
    assert again[numbers].to_numpy(float) == pytest.approx(
        stored[numbers].to_numpy(float), rel=1e-4, nan_ok=True
    )


def test_the_detector_maps_as_it_did(study):
    lines = dl.map_lines(study.scene, dl.load_detector(study.folder / "inputs/detector.npz"))
    assert lines["length"].sum() == pytest.approx(7089, rel=0.03)


def test_its_own_notebooks_still_run(study):
    outcomes = {outcome.step: outcome.status for outcome in run_steps(study, [], {})}
    assert [step for step, status in outcomes.items() if status != "done"] == [
        "validate",
        "dune_fields",
        "landforms",
    ]
    assert set(outcomes.values()) == {"done", "skipped"}

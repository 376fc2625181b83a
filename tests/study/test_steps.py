import errno
import json
import shutil

import numpy as np
import pandas as pd
import pytest

import dunelab as dl
from dunelab.io._files import replacing, write_text
from dunelab.study import _display
from dunelab.study._index import write_index
from tests.scenes import wavy_ridges, write_image


def run_chain(folder):
    """Segment and train, in small."""
    step = dl.open_study(folder).step("segment")
    step.write("lines", dl.map_lines(step.scene, describe=False))
    step.finish("Mapped.", lines=np.int64(3), mean=np.nan)
    step = dl.open_study(folder).step("train")
    step.label_file("objects")
    lines = step.read("lines")
    step.write("classified", lines.assign(**{"class": np.where(lines.id % 2, "dune", "non_dune")}))
    step.finish("Classified.")


def edit(study, old, new):
    path = study.folder / "study.toml"
    path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")


CHANGES = {
    "a.tif has changed": lambda study: write_image(study.folder / "a.tif", wavy_ridges(seed=1)),
    "segment.method has changed": lambda study: edit(
        study, '# method = "obda"', 'method = "ridge"'
    ),
    "inputs.sun_azimuth has changed": lambda study: edit(
        study, "# sun_azimuth =", "sun_azimuth = 9"
    ),
    "labels/objects.csv has changed": lambda study: (study.folder / "labels/objects.csv").touch(),
    "seed has changed": lambda study: edit(study, "# seed = 0", "seed = 1"),
}


@pytest.mark.parametrize("reason", CHANGES)
def test_a_change_upstream_makes_a_result_stale(study, capsys, reason):
    run_chain(study.folder)
    CHANGES[reason](study)
    dl.open_study(study.folder).step("patterns").read_dunes()
    assert f"results/classified.gpkg is stale: {reason}" in capsys.readouterr().out
    assert reason in write_index(dl.open_study(study.folder)).read_text("utf-8")


def test_moving_rerunning_and_unrelated_edits_leave_results_fresh(study, tmp_path, capsys):
    run_chain(study.folder)
    moved = shutil.move(study.folder, tmp_path / "elsewhere")
    study = dl.open_study(moved)
    edit(study, "# tolerance =", "tolerance = 9")
    edit(study, "# reference =", 'reference = "a.tif"')
    step = dl.open_study(moved).step("segment")
    step.write("lines", dl.map_lines(step.scene, describe=False))
    step.finish("Again.")
    assert set(dl.open_study(moved).step("patterns").read_dunes()["class"]) == {"dune"}
    assert "stale" not in capsys.readouterr().out


def test_metrics_and_provenance(study):
    run_chain(study.folder)
    metrics = json.loads((study.folder / "results/metrics.json").read_text())
    assert (metrics["format_version"], metrics["segment"]) == (1, {"lines": 3, "mean": None})
    text = (study.folder / "results/provenance/segment.json").read_text()
    record = json.loads(text)
    assert len(record["inputs"]["a.tif"]["sha256"]) == 64
    assert (record["seed"], record["versions"]["numpy"]) == (0, np.__version__)
    assert study.folder.parent.name not in text


def test_a_skipped_step_withdraws_its_results_and_deletes_nothing(study):
    run_chain(study.folder)
    with pytest.raises(SystemExit):
        study.step("train").skip("No labels.")
    assert set(study.step("patterns").read_dunes()["class"]) == {"unclassified"}
    assert (study.folder / "results/classified.gpkg").exists()


def test_a_missing_result_names_its_step(study):
    with pytest.raises(dl.InputError, match="dunelab run STUDY segment"):
        study.step("patterns").read_dunes()


def test_parameters_override_the_file_and_are_checked(study):
    assert study.step("validate", tolerance="12", points=None).settings.tolerance == 12
    with pytest.raises(dl.InputError, match="Did you mean 'tolerance'"):
        study.step("validate", tolerence=3)


def test_users_text_stays_text(study, monkeypatch):
    hostile, shown = "<img src=x onerror=alert(1)>", []
    edit(study, '# title = ""', f'title = "{hostile}"')
    study = dl.open_study(study.folder)
    monkeypatch.setattr(
        _display, "_publish", lambda text, bundle: shown.append(bundle["text/html"])
    )
    step = study.step("segment")
    step.table(pd.DataFrame({hostile: [hostile]}, index=[hostile]), hostile)
    step.finish(hostile)
    for html in (*shown, write_index(study).read_text("utf-8")):
        assert "&lt;img src=x" in html
        assert "<img src=x" not in html


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), dl.InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_fault_in_mid_write_leaves_the_old_file(tmp_path, fault, raised):
    write_text(tmp_path / "a.txt", "old")
    with pytest.raises(raised), replacing(tmp_path / "a.txt") as temporary:
        temporary.write_text("ne")
        raise fault
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_options_stay_with_their_method(study):
    edit(study, "[segment.options]", "[segment.options]\nhigh = 4")
    study = dl.open_study(study.folder)
    assert study.step("segment", method="obda").settings.options == {"high": 4}
    assert study.step("segment", method="ridge").settings.options == {}

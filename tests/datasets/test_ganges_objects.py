import numpy as np
import pytest

from dunelab._errors import InputError
from dunelab.datasets._ganges_objects import read_labels, read_objects


def files(real_data, area):
    folder = real_data / "ganges"
    return folder / f"area0{area}_objects.xlsx", folder / f"area0{area}_obda.png", area


def test_recovered_paths_are_as_long_as_the_authors_measured(real_data):
    objects = read_objects(*files(real_data, 2))
    assert len(objects) == 214
    counts = objects["class"].value_counts().to_dict()
    assert counts == {"non_dune": 23, "dune": 5, "slipface": 18}
    ratio = objects.length / objects["paper_length"]
    assert np.median(ratio) == pytest.approx(1, abs=0.03)
    assert ratio.max() < 1.1  # Clipping shortens objects, but only a wrong route lengthens one.


def test_only_labelled_objects_are_labels(real_data):
    labels = read_labels(*files(real_data, 1))
    assert labels["class"].value_counts().to_dict() == {"non_dune": 44, "dune": 15, "slipface": 24}


def test_other_areas_are_refused():
    with pytest.raises(InputError, match="area 1 or 2"):
        read_objects("a.xlsx", "a.png", 3)

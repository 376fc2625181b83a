"""Find dune fields in an image, after Bandeira et al. 2013."""

from dunelab.dune_fields._cells import Cells, describe_cells, label_cells
from dunelab.dune_fields._classify import (
    cross_validate,
    error_rates,
    train_classifier,
)
from dunelab.dune_fields._outlines import map_probability, outline_fields

__all__ = [
    "Cells",
    "cross_validate",
    "describe_cells",
    "error_rates",
    "label_cells",
    "map_probability",
    "outline_fields",
    "train_classifier",
]

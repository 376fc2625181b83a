"""The labelling map."""

from dunelab.widgets._label_map import label_map

__all__ = ["label_map"]

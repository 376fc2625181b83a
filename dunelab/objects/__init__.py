"""Label objects, and classify the rest from those labels."""

from dunelab.objects._classifier import TwoStageClassifier, descriptor_table
from dunelab.objects._crest_labels import label_from_crests
from dunelab.objects._labels import Labels
from dunelab.objects._learner import Learner
from dunelab.objects._model_file import load_model, save_model
from dunelab.objects._network import NetworkClassifier
from dunelab.objects._training import classify, training_set

__all__ = [
    "Labels",
    "Learner",
    "NetworkClassifier",
    "TwoStageClassifier",
    "classify",
    "descriptor_table",
    "label_from_crests",
    "load_model",
    "save_model",
    "training_set",
]

"""The names of the classes, and how users' spellings map onto them."""

import re
from collections.abc import Sequence

CLASSES = ("non_dune", "dune", "slipface")
DUNE_FORMS = ("dune", "slipface")
UNCLASSIFIED = "unclassified"


def match_class(name: object, classes: Sequence[str]) -> str | None:
    """The class that `name` spells, whatever its case, spaces and hyphens; else None.

    >>> match_class(" Non-Dune", CLASSES), match_class("Slip face", CLASSES)
    ('non_dune', 'slipface')
    """
    if name in classes:
        return str(name)
    return {_letters(known): known for known in classes}.get(_letters(str(name)))


def _letters(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name).casefold()

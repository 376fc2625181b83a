"""Progress bars that show on long work only."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress(items: Iterable[Item], what: str, total: int | None = None) -> Iterable[Item]:
    """Yield `items`, with a bar once the loop has taken two seconds."""
    # The text bar, not the widget: reports must embed no widget.
    return tqdm(items, desc=what, total=total, delay=2, leave=False, mininterval=0.5)

"""Work out what each object is now, from the rows of a label file."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dunelab.objects._attach import Links
from dunelab.objects._rows import Row

# An object's state is the position of its class in the list of classes, or one of these.
UNLABELLED, REJECTED, REPLACED = -1, -2, -3
_STATES = {"reject": REJECTED, "draw": REPLACED}


class Outcome(NamedTuple):
    """Each object's state and the row that decided it, and the rows that stand alone."""

    states: np.ndarray
    deciding: np.ndarray  # -1 where no row applies.
    drawn: np.ndarray
    unattached: np.ndarray


class Replay:
    """Rows as arrays, with their links to the objects, so that an edit costs little."""

    def __init__(self, count: int, classes: Sequence[str]) -> None:
        self.count, self.classes = count, classes
        self.undone: set[int] = set()
        self.shapes = np.empty(0, dtype=object)
        self._links = Links.join([])
        self._switches: list[Row] = []
        self._keys: dict[str, int] = {}
        self._edit, self._rank, self._key, self._state = np.empty((4, 0), dtype=int)

    def extend(
        self, rows: list[Row], shapes: np.ndarray, attach: Callable[[np.ndarray], Links]
    ) -> None:
        """Take in further rows, whose shapes are in the objects' coordinates."""
        edit = np.array([row.edit for row in rows], dtype=int)
        state = np.array([self._state_of(row) for row in rows], dtype=int)
        key = np.array([self._keys.setdefault(row.shape, len(self._keys)) for row in rows], int)
        acts = np.array([row.action not in ("erase", "undo", "redo") for row in rows], bool)
        links = attach(np.where(acts, shapes, np.array(None)))
        # A short piece may lend its class to a long line, but never removes it from the map.
        keep = (links.weight == 1) | (state[links.shape] >= UNLABELLED)
        added = Links(links.shape[keep] + len(self.shapes), links.object[keep], links.weight[keep])
        self._links = Links.join([self._links, added])
        self.shapes = np.concatenate([self.shapes, shapes])
        self._edit, self._key = np.append(self._edit, edit), np.append(self._key, key)
        self._state = np.append(self._state, state)
        # Edits count in the order of their numbers, as a spreadsheet may have sorted the rows.
        order = np.where(self._edit > 0, self._edit, np.maximum.accumulate(self._edit))
        self._rank = np.argsort(np.argsort(order, kind="stable"), kind="stable")
        self._switches += [row for row in rows if row.action in ("undo", "redo")]
        last = {row.target: row.action for row in sorted(self._switches, key=lambda row: row.edit)}
        self.undone = {target for target, action in last.items() if action == "undo" and target}

    def outcome(self) -> Outcome:
        """The latest row for each shape holds; on an object, the one that covers most wins."""
        by_rank = np.empty_like(self._rank)
        by_rank[self._rank] = np.arange(len(by_rank))
        live = ~np.isin(self._edit, list(self.undone))
        latest = np.full(len(self._keys), -1)
        np.maximum.at(latest, self._key[live], self._rank[live])
        holds = live & (self._rank == latest[self._key])

        row, found, weight = (column[holds[self._links.shape]] for column in self._links)
        score = np.full(self.count, -1)
        np.maximum.at(score, found, (weight * 1000).astype(int) * len(by_rank) + self._rank[row])
        touched = np.flatnonzero(score >= 0)
        deciding, states = np.full(self.count, -1), np.full(self.count, UNLABELLED, dtype=np.int16)
        deciding[touched] = by_rank[score[touched] % max(len(by_rank), 1)]
        states[touched] = self._state[deciding[touched]]

        alone = holds & ((self._state >= 0) | (self._state == REJECTED))
        alone[row] = False
        drawn = np.flatnonzero(holds & (self._state == REPLACED))
        return Outcome(states, deciding, drawn, np.flatnonzero(alone))

    def _state_of(self, row: Row) -> int:
        if row.action == "label":
            return self.classes.index(row.name)
        return _STATES.get(row.action, UNLABELLED)


def undo_stacks(rows: list[Row]) -> tuple[list[int], list[int]]:
    """The edits that can be undone and redone, the next one last."""
    done: dict[int, None] = {}
    undone: dict[int, None] = {}
    for edit, row in sorted({row.edit: row for row in rows if row.edit}.items()):
        if row.action in ("undo", "redo"):
            source, sink = (done, undone) if row.action == "undo" else (undone, done)
            source.pop(row.target, None)
            sink[row.target] = None
        else:
            done[edit] = None
            undone.clear()
    return list(done), list(undone)

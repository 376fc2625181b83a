"""The text beside the labelling map. Whatever comes from a user's files is escaped."""

from collections.abc import Mapping
from html import escape

import numpy as np
import pandas as pd

STYLE = """<style>
.dunelab-map .leaflet-container { background: #222; }
.dunelab-map .widget-html-content { line-height: 1.35; }
.dunelab-map table { width: 100%; border-collapse: collapse; font-size: 12px; }
.dunelab-map td { overflow-wrap: anywhere; }
.dunelab-map td:last-child { text-align: right; white-space: nowrap; }
.dunelab-map small { color: var(--jp-ui-font-color2, #666); }
.dunelab-map .dunelab-brush { text-align: left; }
</style>"""
HELP = (
    "<small>Keys, while the pointer is here: <b>1</b>–<b>9</b> class, <b>R</b> reject, "
    "<b>C</b> clear, <b>L</b> click, <b>A</b> area, <b>D</b> draw, <b>I</b> inspect, "
    "<b>Enter</b> finish, <b>Esc</b> cancel, <b>Z</b> undo, <b>Y</b> redo, <b>T</b> retrain, "
    "<b>N</b> next, <b>H</b> hide objects.</small>"
)


def status(text: str, *, failed: bool = False) -> str:
    """One line on what has just happened."""
    style = "color: var(--jp-error-color0, #b00); font-weight: bold" if failed else ""
    return f'<div role="status" style="{style}">{escape(text)}</div>'


def legend(entries: Mapping[str, str], summary: str) -> str:
    """The colours that belong to no class, and the totals."""
    keys = " ".join(
        f'<span style="background: #222; color: {colour}; padding: 0 3px">━</span>&nbsp;{name}'
        for name, colour in entries.items()
    )
    return f"{keys}<br><small>Bold is labelled, thin is predicted.<br>{escape(summary)}</small>"


def details(title: str, values: Mapping[str, object]) -> str:
    """An object's descriptors as a table."""
    rows = "".join(
        f"<tr><td>{escape(str(name))}</td><td>{escape(_short(value))}</td></tr>"
        for name, value in values.items()
    )
    return f"<b>{escape(title)}</b><table>{rows}</table>"


def accuracy(history: pd.DataFrame, guided: int) -> str:
    """The latest cross-validated accuracy, its growth, and a warning where it is biased."""
    if history.empty:
        return "<small>Retrain to see predictions and their accuracy.</small>"
    count, share = history.iloc[-1]
    note = f"Labels chosen with Next ({guided:,} so far)"
    return (
        f"Cross-validated: <b>{share:.0%}</b> of {count:,.0f} right{_chart(history)}"
        f"<small>{note} are hard cases, and bias this figure, usually low.</small>"
    )


def _chart(history: pd.DataFrame) -> str:
    if len(history) < 2:
        return "<br>"
    counts, shares = history["labels"].to_numpy(), history["accuracy"].to_numpy()
    floor = min(np.floor(shares.min() * 10) / 10, 0.8)
    xs = 36 + 190 * (counts - counts.min()) / max(np.ptp(counts), 1)
    ys = 6 + 40 * (1 - shares) / (1 - floor)
    path = " ".join(f"{x:.0f},{y:.0f}" for x, y in zip(xs, ys, strict=True))
    dots = "".join(
        f'<circle cx="{x:.0f}" cy="{y:.0f}" r="2.5"/>' for x, y in zip(xs, ys, strict=True)
    )
    return (
        '<svg width="236" height="62" font-size="10" fill="currentColor" style="display: block">'
        f'<path d="M32 6H230M32 46H230" stroke="#bbb"/><text y="10">100%</text>'
        f'<text y="49">{floor:.0%}</text><text x="32" y="59">{counts.min()}</text>'
        f'<text x="230" y="59" text-anchor="end">{counts.max()} labels</text>'
        f'<polyline points="{path}" fill="none" stroke="currentColor"/>{dots}</svg>'
    )


def _short(value: object) -> str:
    if isinstance(value, float | np.floating):
        number = float(value)
        return "–" if np.isnan(number) else format(number, ",.0f" if abs(number) >= 1000 else ".4g")
    return str(value)

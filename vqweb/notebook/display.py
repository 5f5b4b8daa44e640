"""Results as the few lines of HTML that a notebook shows for them. Every text is escaped."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape

import pandas as pd

from assessments.analysis.how_read import HowRead

_MOST_ROWS = 12
# Without these classes, Jupyter would take two dollar signs in a name for mathematics.
_AS_TEXT = "tex2jax_ignore mathjax_ignore"


def _tagged(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text)}</{tag}>"


def _folded(summary: str, parts: Iterable[str]) -> str:
    return f"<details>{_tagged('summary', summary)}{''.join(parts)}</details>"


def table(title: str, attribute: str, frame: pd.DataFrame) -> str:
    shown = frame.head(_MOST_ROWS).dropna(axis="columns", how="all")
    part = f"The first {len(shown)} of {len(frame):,} rows" if len(shown) < len(frame) else "More columns"
    cells = shown.where(shown.notna(), math.nan).to_html(
        index=False, na_rep="–", float_format="{:.3f}".format, border=0
    )
    where = f"{part}: see {_tagged('code', f'.{attribute}')}."
    return f"<p>{_tagged('strong', title)} <small>{where}</small></p>{cells}"


def _reading(read: HowRead) -> Iterator[str]:
    yield pd.DataFrame(read.rows, columns=list(read.HEADINGS)).to_html(index=False, border=0)
    if read.unread:
        yield _tagged("p", f"Not read: {', '.join(read.unread)}.")
    if read.first_clip:
        yield _tagged("p", f"The first clip is {read.first_clip}")


def page(verdict: Sequence[str], tables: Iterable[str], readings: Iterable[HowRead], notes: Sequence[str]) -> str:
    first, *rest = verdict
    parts = [f"<p>{_tagged('strong', first)}</p>", *(_tagged("p", each) for each in rest), *tables]
    parts += [_folded(f"How {each.name} was read", _reading(each)) for each in readings]
    if notes:
        parts.append(f"<p>{_tagged('strong', 'Notes')}</p><ul>{''.join(_tagged('li', each) for each in notes)}</ul>")
    return f'<div class="{_AS_TEXT}">{"".join(parts)}</div>'

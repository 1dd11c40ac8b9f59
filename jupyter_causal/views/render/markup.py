"""A report as HTML or as plain text. Every piece of text is escaped here and nowhere else."""

from __future__ import annotations

import base64
import html
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted
from jupyter_causal.views.report import Chart, Report, Section, rounded
from jupyter_causal.views.scene import Scene

_MOST_ROWS, _TEXT_ROWS, _MOST_COLUMNS = 200, 20, 30

GRAPH_HEIGHTS = range(120, 681, 40)

_RULES = """
.jc {font-family: var(--jp-ui-font-family, sans-serif); font-size: 13px; line-height: 1.45;
  color: var(--jp-content-font-color1, inherit); max-width: 62em; overflow-wrap: anywhere}
.jc.jc p {margin: .3em 0}
.jc .jc-headline {font-size: 15px; font-weight: 600}
.jc .jc-warning {border-left: 4px solid #e69f00; background: #e69f001c; padding: .25em .6em}
.jc .jc-error {border-left: 4px solid #d55e00; background: #d55e001c; padding: .25em .6em}
.jc .jc-quiet {color: var(--jp-content-font-color2, #666); font-size: 12px}
.jc summary {cursor: pointer; font-weight: 600; margin: .35em 0}
.jc .jc-scroll {max-height: 21em; overflow: auto}
.jc.jc table {margin: 0; border-collapse: collapse; font-size: 12px; table-layout: auto}
.jc.jc td, .jc.jc th {padding: .2em .7em; text-align: left; overflow-wrap: break-word;
  white-space: pre-wrap}
.jc.jc .jc-number {text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap}
.jc.jc th {position: sticky; top: 0; background: var(--jp-layout-color2, #eee)}
.jc.jc ul {margin: .2em 0}
.jc img {max-width: 100%; height: auto; border-radius: 4px}
.jc-live .custom-widget {background: transparent; resize: none; box-sizing: border-box;
  border: 1px solid var(--jp-border-color2, #ddd); border-radius: 4px; margin: 0}
/* Cytoscape remembers where its canvas was, so clicks would miss once something above has moved
   it. The end of any animation makes it look again. */
@keyframes jc-locate {to {opacity: 1}}
.jc-live .custom-widget:hover {animation: jc-locate 1ms}
.jp-OutputArea:has(.jc-live) .jc-static {display: none}
"""
_RULES += "".join(f".custom-widget.jc-{h} {{height: {h}px}}" for h in GRAPH_HEIGHTS)
STYLE = f"<style>{_RULES}</style>"


def escaped(text: object) -> str:
    """Text that neither the browser nor MathJax reads as markup."""
    safe = html.escape(str(text))
    # MathJax looks for its delimiters within one run of text, so each gets a run of its own.
    return safe.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def block(body: str) -> str:
    return f'<div class="jc tex2jax_ignore mathjax_ignore">{body}</div>'


def paragraphs(lines: Iterable[str], kind: str = "text") -> str:
    return "".join(f'<p class="jc-{kind}">{escaped(line)}</p>' for line in lines if line)


def lead(report: Report, warnings: Sequence[str]) -> str:
    """The part above the pictures."""
    return (
        paragraphs([report.headline], "headline")
        + paragraphs(report.remarks)
        + paragraphs(warnings, "warning")
    )


def picture_html(picture: Scene | Chart) -> str:
    from jupyter_causal.views.render.figures import image

    png, width = image(picture)
    words = picture.legend if isinstance(picture, Scene) else picture.description
    tag = (
        f'<img src="data:image/png;base64,{base64.b64encode(png).decode()}" width="{width}" '
        f'alt="{html.escape(words or "The graph")}">'
    )
    kind = "jc-static" if isinstance(picture, Scene) else "jc-chart"
    return f'<div class="{kind}">{tag}{paragraphs([words], "quiet")}</div>'


def tail(report: Report) -> str:
    """The part below the pictures."""
    parts = [
        _folding(section.title, _table(section.frame), section.folded)
        for section in report.sections
        if len(section.frame)
    ]
    if report.assumptions:
        items = "".join(f"<li>{escaped(line)}</li>" for line in report.assumptions)
        parts.append(_folding("Assumptions", f"<ul>{items}</ul>", folded=False))
    return "".join(parts)


def plain_text(report: Report, warnings: Sequence[str]) -> str:
    prose = [report.headline, *report.remarks, *(f"Warning: {line}" for line in warnings)]
    parts = ["\n".join(textwrap.fill(line, 100, break_on_hyphens=False) for line in prose)]
    parts += [_text_table(s) for s in report.sections if len(s.frame) and not s.folded]
    if report.assumptions:
        items = (textwrap.fill(f"- {a}", 100, subsequent_indent="  ") for a in report.assumptions)
        parts.append("\n".join(["Assumptions", *items]))
    return "\n\n".join(parts)


def _folding(title: str, body: str, folded: bool) -> str:
    return (
        f"<details{'' if folded else ' open'}><summary>{escaped(title)}</summary>{body}</details>"
    )


def _table(frame: pd.DataFrame) -> str:
    shown = frame.iloc[:_MOST_ROWS, :_MOST_COLUMNS]
    kinds = [' class="jc-number"' * (dtype.kind in "iuf") for dtype in shown.dtypes]

    def row(tag: str, cells: Iterable[Any]) -> str:
        pairs = zip(kinds, cells, strict=True)
        return f"<tr>{''.join(f'<{tag}{k}>{escaped(_cell(c))}</{tag}>' for k, c in pairs)}</tr>"

    body = "".join(row("td", cells) for cells in shown.itertuples(index=False, name=None))
    table = f"<table><thead>{row('th', shown.columns)}</thead><tbody>{body}</tbody></table>"
    return f'<div class="jc-scroll">{table}</div>{paragraphs([_cut(frame, shown)], "quiet")}'


def _text_table(section: Section) -> str:
    shown = section.frame.iloc[:_TEXT_ROWS, :_MOST_COLUMNS]
    table = shown.astype(object).map(_cell).to_string(index=False)
    return "\n".join(filter(None, [section.title, table, _cut(section.frame, shown)]))


def _cut(frame: pd.DataFrame, shown: pd.DataFrame) -> str:
    left_out = zip(np.subtract(frame.shape, shown.shape), ("row", "column"), strict=True)
    parts = [counted(int(count), f"more {noun}") for count, noun in left_out if count]
    return f"... and {' and '.join(parts)}." if parts else ""


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return rounded(float(value))
    if isinstance(value, tuple | list):
        return ", ".join(map(_cell, value))
    return "" if value is None else str(value)

"""A report as HTML or as plain text. Every piece of text is escaped here and nowhere else."""

from __future__ import annotations

import base64
import html
import mimetypes
import textwrap
import uuid
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted
from jupyter_causal.views.colours import GREY
from jupyter_causal.views.legend import legend_of
from jupyter_causal.views.report import Chart, Report, Section, rounded
from jupyter_causal.views.scene import BAND_OPACITY, Node, Scene, Stroke

_MOST_ROWS, _TEXT_ROWS, _MOST_COLUMNS = 5000, 20, 30

_RULES = """
.jc {font-family: var(--jp-ui-font-family, sans-serif); font-size: 13px; line-height: 1.45;
  color: var(--jp-content-font-color1, inherit); max-width: 62em; overflow-wrap: anywhere}
.jc:has(.jc-scroll) {max-width: none}
.jc.jc p, .jc.jc ul {margin: .3em 0; max-width: 62em}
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
.jc img {max-width: 100%; height: auto; border-radius: 4px}
.jc.jc th[aria-sort] {cursor: pointer; white-space: nowrap}
.jc.jc th[aria-sort=ascending]::after {content: " ▲"}
.jc.jc th[aria-sort=descending]::after {content: " ▼"}
.jc .jc-edges:has(th[aria-sort]) tbody tr {cursor: pointer}
.jc.jc tr.jc-found td {background: #7b61ff40}
.jc .jc-search {margin: 0 .7em .3em 0; padding: .2em .5em; color: inherit; background: none;
  border: 1px solid var(--jp-border-color1, #bbb); border-radius: 3px}
.jc-live {width: 100%; min-width: 0}
.jc-live .widget-html-content, .jc-live .jc {max-width: 100%; min-width: 0}
.jc-live .jc-tools {flex-flow: row wrap; align-items: center; overflow: visible}
.jc-live .jc-tools > * {flex: none; max-width: 100%}
.jc-live .jc-tools .widget-checkbox {margin-right: 12px}
.jc-live .jc-key {display: flex; flex-wrap: wrap; gap: 0 1.3em; font-size: 12px}
.jc-live .jc-key svg {vertical-align: middle; margin-right: .4em}
.jc-live .jc-details {min-height: 3.2em}
a.jc-file {color: var(--jp-content-link-color, #1976d2)}
.jc-live .custom-widget {background: transparent; resize: none; box-sizing: border-box; flex: none;
  border: 1px solid var(--jp-border-color2, #ddd); border-radius: 4px; margin: 0; overflow: hidden}
/* Cytoscape remembers where its canvas was, and the end of any animation makes it look again.
   This is for front ends that lack our extension, which tells it before each click. */
@keyframes jc-locate {to {opacity: 1}}
.jc-live .custom-widget:hover {animation: jc-locate 1ms}
.jp-OutputArea:has(.jc-live) .jc-static, .jp-OutputArea:has(.jc-panel) .jc-snapshot {display: none}
/* A widget that has no kernel is bare text: "Error displaying widget". */
.jp-OutputArea:has(.jc-static, .jc-snapshot) .jp-OutputArea-output.lm-Panel:not(:has(*)) {
  display: none}
"""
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


def file_link(name: str, content: bytes) -> str:
    """A link that saves a file. After a click on a "jc-export" button the extension follows it."""
    kind = mimetypes.guess_type(name)[0] or "application/octet-stream"
    return (
        f'<a class="jc-file" id="jc-{uuid.uuid4().hex}" download="{html.escape(name)}" '
        f'href="data:{kind};base64,{base64.b64encode(content).decode()}">Save {escaped(name)}</a>'
    )


def lead(report: Report, warnings: Sequence[str]) -> str:
    """The part above the pictures."""
    return (
        paragraphs([report.headline], "headline")
        + paragraphs(report.remarks)
        + paragraphs(warnings, "warning")
    )


def picture_html(picture: Scene | Chart) -> str:
    from jupyter_causal.views.render.figures import image

    png, width = image(picture, dpi=144)
    if isinstance(picture, Scene):
        kind, words, caption = "jc-static", f"The graph. {picture.legend}".strip(), ""
    else:
        kind, words, caption = "jc-chart", picture.description, picture.description
    tag = (
        f'<img src="data:image/png;base64,{base64.b64encode(png).decode()}" width="{width}" '
        f'alt="{html.escape(words)}">'
    )
    return f'<div class="{kind}">{tag}{paragraphs([caption], "quiet")}</div>'


def legend_html(scene: Scene) -> str:
    """What a static picture has drawn under its graph."""
    entries = "".join(
        f'<span><svg width="32" height="16">{_sample(entry.sample)}</svg>'
        f"{escaped(entry.words)}</span>"
        for entry in legend_of(scene)
    )
    return f'<div class="jc-key">{entries}</div>{paragraphs([scene.legend], "quiet")}'


def _sample(mark: Stroke | Node) -> str:
    if isinstance(mark, Node):
        border = f'stroke="{GREY}"' + ' stroke-width="2" stroke-dasharray="4 2"' * mark.doubtful
        fill = html.escape(mark.fill)
        return f'<rect x="3" y="2" width="26" height="12" rx="4" fill="{fill}" {border}/>'
    end, head = {
        "arrow": (22, f'<path d="M21 3L32 8 21 13z" fill="{mark.ink}"/>'),
        "diamond": (18, '<path d="M18 8l6-4 7 4-7 4z" fill="none" stroke-width="1.3"/>'),
        "none": (32, ""),
    }[mark.head]
    dashes = {"solid": "none", "dashed": "6 3", "dotted": "2 3"}[mark.line]
    band = f'<path d="M0 8H32" stroke="{mark.band}" stroke-width="8" opacity="{BAND_OPACITY}"/>'
    line = f'<path d="M0 8H{end}" stroke-width="{mark.width}" stroke-dasharray="{dashes}"/>'
    return (
        band * bool(mark.band) + f'<g stroke="{mark.ink}" opacity="{mark.opacity}">{line}{head}</g>'
    )


def tail(report: Report) -> str:
    """The part below the pictures."""
    scenes = [picture for picture in report.pictures if isinstance(picture, Scene)]
    pairs = {frozenset((edge.source, edge.target)) for scene in scenes for edge in scene.edges}
    parts = [
        _folding(section.title, _table(section.frame, pairs), section.folded)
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


def _table(frame: pd.DataFrame, edges: set[frozenset[str]]) -> str:
    """The extension sorts and searches it. In a table of `edges`, a row finds its edge."""
    shown = frame.iloc[:_MOST_ROWS, :_MOST_COLUMNS]
    kinds = [' class="jc-number"' * (dtype.kind in "iuf") for dtype in shown.dtypes]

    def row(tag: str, cells: Iterable[Any]) -> str:
        pairs = zip(kinds, cells, strict=True)
        return f"<tr>{''.join(f'<{tag}{k}>{escaped(_cell(c))}</{tag}>' for k, c in pairs)}</tr>"

    body = "".join(row("td", cells) for cells in shown.itertuples(index=False, name=None))
    ends = shown.iloc[:, :2].itertuples(index=False, name=None)
    kind = ' class="jc-edges"' * any(frozenset(map(str, pair)) in edges for pair in ends)
    table = f"<table{kind}><thead>{row('th', shown.columns)}</thead><tbody>{body}</tbody></table>"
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

"""A report as HTML or as plain text. Every piece of text is escaped here and nowhere else."""

from __future__ import annotations

import base64
import html
import mimetypes
import re
import textwrap
import uuid
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from importlib import resources
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted
from jupyter_causal.basics.notes import Note
from jupyter_causal.views.colours import GREY
from jupyter_causal.views.legend import legend_of
from jupyter_causal.views.notes import TITLES, by_level, folded_line, remedy_sentence
from jupyter_causal.views.report import Chart, Report, Section, rounded
from jupyter_causal.views.scene import BAND_OPACITY, Node, Scene, Stroke

if TYPE_CHECKING:
    from jupyter_causal.views.render.layout import Layout

Remedied = Callable[[Mapping[str, Any]], str]

_MOST_ROWS, _TEXT_ROWS, _MOST_COLUMNS = 5000, 20, 30

# A longer text may be wrapped in its cell of a table.
_LONGEST_NAME = 30

_RULES = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")
STYLE = "<style>" + re.sub(r"(?s)/\*.*?\*/", "", _RULES) + "</style>"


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


def insert_button(code: str, label: str = "Insert as cell") -> str:
    """The extension puts the code into a new cell below, and does not run it."""
    tip = html.escape(f"Add a cell with this code:\n{code}")
    return (
        f'<button class="jc-insert" data-code="{html.escape(code)}" title="{tip}">'
        f"{escaped(label)}</button>"
    )


def note_html(note: Note, remedy: str = "") -> str:
    """An invalid note opens to its detail. The others are already inside a fold."""
    title = f"{TITLES[note.level]}: {note.summary}"
    body = (
        paragraphs([note.detail] * (note.detail.rstrip(".") != note.summary.rstrip("."))) + remedy
    )
    if note.level == "invalid":
        return _folded_notes("invalid", title, body)
    return f'<p class="jc-label">{escaped(title)}</p>{body}'


def lead(report: Report, notes: Sequence[Note], line_with: Remedied | None = None) -> str:
    """The part above the pictures. `line_with` gives the result's own line with more options."""

    def button(note: Note) -> str:
        usable = note.remedy and line_with and line_with(note.remedy)
        return insert_button(usable, "Insert the remedy") if usable else ""

    def whole(note: Note) -> str:
        return button(note) + note_html(note, paragraphs([remedy_sentence(note.remedy)], "quiet"))

    invalid, rest = by_level(notes)
    body = paragraphs([report.headline], "headline") + "".join(map(whole, invalid))
    if rest:
        body += _folded_notes(rest[0].level, folded_line(rest), "".join(map(whole, rest)))
    return body


def _folded_notes(level: str, title: str, body: str) -> str:
    return (
        f'<details class="jc-notes jc-{level}"><summary>{escaped(title)}</summary>{body}</details>'
    )


def picture_html(picture: Scene | Layout | Chart) -> str:
    from jupyter_causal.views.render.figures import image

    png, width = image(picture, dpi=144)
    if isinstance(picture, Chart):
        kind, words, caption = "jc-chart", picture.description, picture.description
    else:
        scene = picture if isinstance(picture, Scene) else picture.scene
        kind, words, caption = "jc-static", f"The graph. {scene.legend}".strip(), ""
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
        folding(section.title, table_html(section.frame, pairs), section.folded)
        for section in report.sections
        if len(section.frame)
    ]
    if report.assumptions:
        items = "".join(f"<li>{escaped(line)}</li>" for line in report.assumptions)
        parts.append(folding("Assumptions", f"<ul>{items}</ul>", folded=True))
    return "".join(parts)


def plain_text(report: Report, notes: Sequence[Note]) -> str:
    invalid, rest = by_level(notes)
    prose = [report.headline]
    prose += [f"{TITLES[n.level]}: {n.detail} {remedy_sentence(n.remedy)}" for n in invalid]
    if rest:
        prose.append(f"{folded_line(rest)}. See .notes for details.")
    prose += report.remarks
    parts = ["\n".join(textwrap.fill(line, 100, break_on_hyphens=False) for line in prose)]
    parts += [_text_table(s) for s in report.sections if len(s.frame) and not s.folded]
    if report.assumptions:
        items = (textwrap.fill(f"- {a}", 100, subsequent_indent="  ") for a in report.assumptions)
        parts.append("\n".join(["Assumptions", *items]))
    return "\n\n".join(parts)


def folding(title: str, body: str, folded: bool) -> str:
    return (
        f"<details{'' if folded else ' open'}><summary>{escaped(title)}</summary>{body}</details>"
    )


def table_html(frame: pd.DataFrame, edges: Container[frozenset[str]] = ()) -> str:
    """The extension sorts and searches it. In a table of `edges`, a row finds its edge."""
    shown = frame.iloc[:_MOST_ROWS, :_MOST_COLUMNS]
    kinds = [' class="jc-number"' * (dtype.kind in "iuf") for dtype in shown.dtypes]

    def row(tag: str, cells: Iterable[Any]) -> str:
        parts = []
        for kind, text in zip(kinds, map(cell_text, cells), strict=True):
            own = ' class="jc-prose"' if len(text) > _LONGEST_NAME else kind
            parts.append(f"<{tag}{own}>{escaped(text)}</{tag}>")
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(row("td", cells) for cells in shown.itertuples(index=False, name=None))
    ends = shown.iloc[:, :2].itertuples(index=False, name=None)
    kind = ' class="jc-edges"' * any(frozenset(map(str, pair)) in edges for pair in ends)
    table = f"<table{kind}><thead>{row('th', shown.columns)}</thead><tbody>{body}</tbody></table>"
    return f'<div class="jc-scroll">{table}</div>{paragraphs([_cut(frame, shown)], "quiet")}'


def _text_table(section: Section) -> str:
    shown = section.frame.iloc[:_TEXT_ROWS, :_MOST_COLUMNS]
    table = shown.astype(object).map(cell_text).to_string(index=False)
    return "\n".join(filter(None, [section.title, table, _cut(section.frame, shown)]))


def _cut(frame: pd.DataFrame, shown: pd.DataFrame) -> str:
    left_out = zip(np.subtract(frame.shape, shown.shape), ("row", "column"), strict=True)
    parts = [counted(int(count), f"more {noun}") for count, noun in left_out if count]
    return f"... and {' and '.join(parts)}." if parts else ""


def cell_text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return rounded(float(value))
    if isinstance(value, tuple | list):
        return ", ".join(map(cell_text, value))
    return "" if value is None or value is pd.NA else str(value)

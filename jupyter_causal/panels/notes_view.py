"""A result's notes in a panel, each remedy as a button."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import ipywidgets

from jupyter_causal.basics.notes import Note
from jupyter_causal.panels import controls
from jupyter_causal.panels.running import Mender, Remedy, no_remedy
from jupyter_causal.views.notes import TITLES, by_level, folded_line, remedy_sentence
from jupyter_causal.views.render import markup


class NotesView(ipywidgets.VBox):
    """Invalid notes always show, and the rest fold to one line. `mender` gives the buttons."""

    def __init__(self) -> None:
        self.mender: Mender = no_remedy
        self._invalid, self._rest = _Rows(), _Rows()
        self._fold = ipywidgets.Accordion([self._rest]).add_class("jc-folded-notes")
        super().__init__([self._invalid, self._fold])
        self.show(())

    def show(self, notes: Sequence[Note]) -> None:
        invalid, rest = by_level(notes)
        self._invalid.show(invalid, self.mender)
        self._rest.show(rest, self.mender)
        controls.reveal(self._fold, rest)
        if rest:
            self._fold.titles, self._fold.selected_index = [folded_line(rest)], None
            for level in TITLES:
                self._fold.remove_class(f"jc-{level}")
            self._fold.add_class(f"jc-{rest[0].level}")


class _Rows(ipywidgets.VBox):
    """Spare rows are hidden, as the page may be building them."""

    def show(self, notes: Sequence[Note], mender: Mender) -> None:
        self._remedies: list[Remedy | None] = [
            mender(note.remedy) if note.remedy else None for note in notes
        ]
        for index in range(len(self.children), len(notes)):
            button = controls.button("", partial(self._mend, index)).add_class("jc-remedy")
            self.children += (ipywidgets.HBox([ipywidgets.HTML(), button]).add_class("jc-note"),)
        for index, row in enumerate(self.children):
            controls.reveal(row, index < len(notes))
        for note, remedy, row in zip(notes, self._remedies, self.children, strict=False):
            words, button = row.children
            by_hand = markup.paragraphs([remedy_sentence(note.remedy)] * (not remedy), "quiet")
            words.value = markup.block(markup.note_html(note, by_hand))
            controls.reveal(button, remedy)
            button.description = button.tooltip = remedy.label if remedy else ""

    def _mend(self, index: int) -> None:
        if index < len(self._remedies) and (remedy := self._remedies[index]):
            remedy.apply()

"""What the extension and the package must both know."""

import re

from jupyter_causal.reading import COMPRESSIONS, SUFFIXES
from jupyter_causal.views.render.framing import CLOSEST, PADDING
from tests.conftest import ROOT

SOURCE = ROOT / "labextension" / "src"


def test_explore_is_offered_for_the_files_that_can_be_read():
    listed = re.findall(r"'(\.\w+)'", (SOURCE / "suffixes.ts").read_text())
    assert listed == [*SUFFIXES, *COMPRESSIONS]


def test_a_view_is_framed_alike_with_and_without_the_extension():
    assert f"[CLOSEST, PADDING] = [{CLOSEST}, {PADDING}]" in (SOURCE / "graph.ts").read_text()

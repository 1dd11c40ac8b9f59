"""The time from a click in the panel's graph to its inspector, on Geuvadis in a real JupyterLab.

    python -m benchmarks.click [CLICKS]

It is measured in the page, from the release of the mouse to the frame that has the words, and to
the frame that has the chart of the data. It needs Chromium and ../shared/data.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.browser.lab import Lab, find_chromium, graph_elements, running_lab
from tests.browser.workbench import Workbench

DATA = Path(__file__).parents[2] / "shared" / "data"
FILES = ["geuvadis_expression.csv", "geuvadis_genotypes.csv"]
_STOPWATCH = """inspector => {
    const title = () => inspector.querySelector('.jc-details b')?.textContent;
    const chart = () => inspector.querySelector('img');
    const [oldTitle, oldChart] = [title(), chart()];
    const until = async ready => {
        do await new Promise(requestAnimationFrame); while (!ready());
        return performance.now();
    };
    window.timing = new Promise(done => addEventListener('mouseup', async ({timeStamp}) => {
        const words = await until(() => title() && title() !== oldTitle);
        const drawn = await until(() => chart()?.complete && chart() !== oldChart);
        done([words - timeStamp, drawn - timeStamp]);
    }, {once: true, capture: true}));
}"""


def main(lab: Lab, clicks: int) -> None:
    for name in FILES:
        if not (lab.root / name).exists():
            shutil.copyfile(DATA / name, lab.root / name)
    source = f'%load_ext jupyter_causal\n%causal panel "{FILES[0]}"'
    page = lab.notebook("click.ipynb", source, width=1400, height=900)
    lab.command("notebook:run-cell")
    panel = Workbench(page)
    panel.shows("suits")
    panel.pick("Instruments from", f"File: {FILES[1]}")
    panel.shows("suits Peeling")
    panel.button("Run").click()
    drawn = graph_elements(panel.canvas)
    # The saved notebook's picture is drawn once, after the run.
    page.locator(".jc-snapshot .jc-static").wait_for(state="attached")

    print("| Click on | Clicks | Words, median | Chart, median | Chart, slowest |")
    print("|---" * 5 + "|")
    rng = np.random.default_rng(0)
    for kind in ("edge", "variable"):
        items = [item for item in drawn if item["edge"] == (kind == "edge")]
        times = []
        for at in rng.permutation(len(items))[:clicks]:
            panel.tab.locator(".jc-inspector").evaluate(_STOPWATCH)
            panel.click(*(items[at]["ends"] or [items[at]["label"]]))
            times.append(page.evaluate("timing"))
            page.wait_for_timeout(500)
        (words, chart), slowest = np.median(times, axis=0), np.max(times)
        print(f"| {kind} | {len(times)} | {words:.0f} ms | {chart:.0f} ms | {slowest:.0f} ms |")
    lab.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, running_lab(Path(folder), find_chromium()) as lab:
        main(lab, int(sys.argv[1]) if sys.argv[1:] else 20)

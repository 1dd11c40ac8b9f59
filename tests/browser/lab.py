"""A real JupyterLab on loopback, and a Chromium page that drives it."""

import contextlib
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
import urllib.parse
import urllib.request

import nbformat
from playwright.sync_api import expect, sync_playwright

PATIENCE = 180_000
UPLOAD_LIMIT = 20_000_000
expect.set_options(timeout=PATIENCE)

# Cytoscape draws on a canvas, and registers its instance on the element that holds it.
_ELEMENTS = """element => element._cyreg.cy.elements().filter(e => e.visible()).map(e => ({
    label: e.data('label'), edge: e.isEdge(), line: e.isEdge() ? e.style('line-style') : null,
    marked: e.numericStyle('overlay-opacity') > 0,
    ends: e.isEdge() ? [e.source().data('label'), e.target().data('label')] : null,
    inside: (b => b.x1 >= 0 && b.y1 >= 0 && b.x2 <= element.clientWidth &&
        b.y2 <= element.clientHeight)(e.renderedBoundingBox()),
    at: e.isEdge() ? e.renderedMidpoint() : e.renderedPosition()}))"""
# A large graph opens on a part of itself. This pans to the rest, as a drag would.
_BROUGHT_INTO_VIEW = """async (element, names) => {
    const cy = element._cyreg.cy, label = e => e.data('label');
    const ends = e => e.isEdge() ? [label(e.source()), label(e.target())] : [label(e)];
    const item = cy.elements(':visible').filter(e => `${ends(e)}` === `${names}`)[0];
    const at = () => item.isEdge() ? item.renderedMidpoint() : item.renderedPosition();
    await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
    const {x, y} = at();
    if (x < 0 || y < 0 || x > cy.width() || y > cy.height()) cy.center(item);
    return at();
}"""


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("JUPYTER_CAUSAL_CHROMIUM") or next(
        filter(None, map(shutil.which, names)), None
    )


@contextlib.contextmanager
def running_lab(folder, chromium):
    """Serve `folder`/root with settings of its own, and yield a `Lab`."""
    root, token = folder / "root", secrets.token_hex(16)
    root.mkdir()
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    places = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    env = os.environ | {name: str(folder / name.lower()) for name in places}
    env["PATH"] = os.path.dirname(sys.executable) + os.pathsep + env["PATH"]
    env["JUPYTER_CAUSAL_WARM_UP"] = "0"
    env.pop("MPLBACKEND", None)
    command = [
        *(
            sys.executable,
            "-m",
            "jupyterlab",
            "--no-browser",
            "--allow-root",
            "--expose-app-in-browser",
        ),
        *("--ip=127.0.0.1", f"--port={port}", f"--IdentityProvider.token={token}"),
        f"--ServerApp.root_dir={root}",
        f"--ServerApp.max_body_size={UPLOAD_LIMIT}",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    settings = folder / "jupyter_config_dir/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    server = _Server(command, env, f"http://127.0.0.1:{port}", folder / "server.log")
    try:
        server.start()
        with sync_playwright() as playwright:
            flags = [
                "--disable-background-networking",
                "--disable-component-update",
                "--disable-gpu",
            ]
            browser = playwright.chromium.launch(executable_path=chromium, args=flags)
            yield Lab(browser, server, token, root)
            browser.close()
    finally:
        server.stop()


class _Server:
    def __init__(self, command, env, url, log):
        self._command, self._env, self.url, self._log = command, env, url, log

    def start(self):
        with open(self._log, "a") as log:
            self._process = subprocess.Popen(self._command, env=self._env, stdout=log, stderr=log)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for _ in range(600):
            assert self._process.poll() is None, self._log.read_text()
            with contextlib.suppress(OSError):
                direct.open(f"{self.url}/api", timeout=5).close()
                return
            time.sleep(0.2)
        raise TimeoutError(self._log.read_text())

    def stop(self):
        self._process.terminate()
        try:
            self._process.wait(15)
        except subprocess.TimeoutExpired:
            # Stopped in the midst of a file request, Jupyter waits for ever on AnyIO's thread.
            self._process.kill()
            self._process.wait()


class Lab:
    def __init__(self, browser, server, token, root):
        self.browser, self.url, self.token, self.root = browser, server.url, token, root
        self._server, self.page = server, None

    def restart(self):
        """Stop the server with its kernels, and start it again."""
        self.close()
        self._server.stop()
        self._server.start()

    def open(self, path="", height=1400, width=1280, without=None):
        """A fresh page on the launcher or on a file. `errors` collects what goes wrong in it.

        The page does not get the extension that is named `without`.
        """
        self.close()
        self.page = self.browser.new_page(viewport={"width": width, "height": height})
        self.page.set_default_timeout(PATIENCE)
        self.errors = []
        self.page.on("pageerror", lambda error: self.errors.append(f"{error}\n{error.stack}"))
        self.page.on(
            "console",
            lambda m: m.type == "error" and self.errors.append(f"{m.text} {m.location['url']}"),
        )
        self.page.on("dialog", self._answer)
        if without:
            self.page.route(f"**/lab/extensions/{without}/**", lambda route: route.abort())
        tree = f"/tree/{urllib.parse.quote(path)}" if path else ""
        self.page.goto(f"{self.url}/lab{tree}?reset&token={self.token}")
        self.page.wait_for_selector(".jp-Notebook .jp-Cell" if path else ".jp-Launcher")
        self.page.wait_for_selector("#jupyterlab-splash", state="detached")
        if path:
            self.wait_idle()
        return self.page

    def _answer(self, dialog):
        if dialog.type == "beforeunload":
            return dialog.accept()
        self.errors.append("a script ran")
        return dialog.dismiss()

    def notebook(self, name, *sources, **page):
        cells = [nbformat.v4.new_code_cell(source) for source in sources]
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), self.root / name)
        return self.open(name, **page)

    def command(self, name, wait=True, **arguments):
        """Run a JupyterLab command, such as "notebook:run-all-cells"."""
        call = "window.jupyterapp.commands.execute(name, args)"
        script = f"async ([name, args]) => {{ {'await ' * wait}{call}; }}"
        self.page.evaluate(script, [name, arguments])

    def wait_idle(self):
        session = "window.jupyterapp.shell.currentWidget?.sessionContext?.session"
        self.page.wait_for_function(f"{session}?.kernel?.status === 'idle'")

    def cell(self, index):
        return self.page.locator(".jp-CodeCell").nth(index)

    def close(self):
        if self.page is not None:
            self.page.evaluate("() => window.jupyterapp.serviceManager.sessions.shutdownAll()")
            self.page.close()
            self.page = None


def graph_elements(canvas, ready=bool):
    """The visible nodes and edges of a live graph, once `ready(elements)` holds."""
    canvas.locator("canvas").first.wait_for(state="attached")
    deadline = time.monotonic() + 60
    while not ready(elements := canvas.evaluate(_ELEMENTS)):
        assert time.monotonic() < deadline, elements
        canvas.page.wait_for_timeout(100)
    return elements


def click_in_graph(canvas, *names):
    """Click a node, or the edge between two nodes, with the mouse."""

    def find(elements):
        return next((e for e in elements if (e["ends"] or [e["label"]]) == list(names)), None)

    # In the middle of the window, no panel's dock covers it.
    canvas.evaluate("element => element.scrollIntoView({block: 'center'})")
    graph_elements(canvas, find)
    canvas.click(position=canvas.evaluate(_BROUGHT_INTO_VIEW, list(names)))

"""The package as users install it, each way in a clean environment: `make install-check`."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest

from tests.conftest import ROOT

pytestmark = pytest.mark.packaging

SCRIPT = """
import jupyter_causal as jc
print(jc.edge_test(jc.peel(jc.simulate.peeling(3, graph="hub").data, "X*"), [("Y1", "Y2")]))
"""


class Environment:
    """A virtual environment outside the checkout, with no Node on PATH."""

    def __init__(self, folder):
        self.folder, self.bin = folder, folder / "env/bin"
        subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)
        for tool in ("bash", "env", "find", "git", "touch", "uname"):
            (self.bin / tool).symlink_to(shutil.which(tool))
        places = ("JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR", "IPYTHONDIR")
        self.env = {
            k: v for k, v in os.environ.items() if not k.startswith(("MPL", "NUMBA", "PYT"))
        }
        self.env |= {name: str(folder / name.lower()) for name in places} | {"PATH": str(self.bin)}

    def run(self, program, *arguments, cwd=None, **variables):
        done = subprocess.run(
            [self.bin / program, *arguments],
            cwd=cwd or self.folder,
            env=self.env | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert done.returncode == 0, done.stdout[-20_000:]
        return re.sub(r"\x1b\[[\d;]*m", "", done.stdout)

    @property
    def package(self):
        return next(self.folder.glob("env/lib/*/site-packages/jupyter_causal"))

    def assert_works(self):
        listing = self.run("jupyter", "labextension", "list")
        assert re.search(r"jupyter_causal v\S+ enabled\s+OK", listing), listing
        shipped = sorted(path.name for path in (self.package / "tutorials").iterdir())
        assert shipped == sorted(path.name for path in ROOT.glob("notebooks/0*.ipynb"))
        shutil.copy(self.package / "tutorials/00_tour.ipynb", self.folder)
        self.run("jupyter", "nbconvert", "--to=notebook", "--execute", "--inplace", "00_tour.ipynb")
        assert "do not establish the edge HDL" in (self.folder / "00_tour.ipynb").read_text()


def test_the_wheel_from_the_sdist_on_the_lowest_versions(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT], check=True)
    assert len(list(tmp_path.glob("dist/*.tar.gz"))) == 1
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = ("dask", "genetics", "single-cell", "statistics", "workbooks")
    wanted = project["dependencies"]
    wanted += [line for extra in extras for line in project["optional-dependencies"][extra]]
    lowest = [re.sub(r">=([^,]+).*", r"==\1", line) for line in wanted]
    tools = ["pytest", "pytest-xdist", "hypothesis", "polars", "statsmodels", "causal-learn"]
    tools += ["glimix-core", "ivmodels"]
    tools.append("pydot<4")  # The oldest networkx cannot read DOT with a later one.
    place = Environment(tmp_path)
    place.run("pip", "install", "--quiet", *tmp_path.glob("dist/*.whl"), *lowest, *tools)
    place.assert_works()

    copy = tmp_path / "project"
    for folder in ("tests", "benchmarks", "labextension/src"):
        shutil.copytree(ROOT / folder, copy / folder)
    shutil.copy(ROOT / "pyproject.toml", copy)
    (tmp_path / "shared").symlink_to(ROOT.parent / "shared")
    (copy / ".venv-dowhy").symlink_to(ROOT / ".venv-dowhy")
    parts = ("basics", "datasets", "engine", "graphs", "magics", "panels", "reading", "storage")
    parts += ("tables", "views")
    # The launcher's tests are of the checkout.
    options = ["-q", "-n2", "--dist=loadfile", "--ignore=tests/panels/test_launcher.py", "-Wignore"]
    place.run("pytest", *options, *(f"tests/{part}" for part in parts), cwd=copy)


def test_a_git_url_on_the_newest_versions_also_read_only(tmp_path):
    place = Environment(tmp_path)
    place.run("pip", "install", "--quiet", f"git+{ROOT.as_uri()}")
    place.assert_works()

    # Permissions do not stop root, but nobody can make a folder where a file is.
    for cache in list(place.package.rglob("__pycache__")):
        shutil.rmtree(cache)
        cache.touch()
    (tmp_path / "home").touch()
    nowhere = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    assert "The data support the edge" in place.run("python", "-c", SCRIPT, **nowhere)


def test_the_binder_steps_warm_a_portable_cache_and_trust_the_tutorials(tmp_path):
    place, clone = Environment(tmp_path), tmp_path / "clone"
    place.run("git", "clone", "--quiet", ROOT, clone)
    place.run("pip", "install", "--quiet", "-r", clone / "binder/requirements.txt")
    place.run("bash", "binder/postBuild", cwd=clone)
    assert "already signed" in place.run("jupyter", "trust", clone / "notebooks/00_tour.ipynb")
    assert place.run("git", "status", "--porcelain", cwd=clone) == ""
    log = place.run("bash", clone / "binder/start", "python", "-c", SCRIPT, NUMBA_DEBUG_CACHE="1")
    assert "data loaded" in log
    assert "data saved" not in log

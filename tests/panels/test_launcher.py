import asyncio
import json
import shutil
import subprocess
import zipfile

import pytest
from jupyter_server.services.contents.largefilemanager import AsyncLargeFileManager
from tornado.web import HTTPError

from jupyter_causal.launcher import FOLDER, copy_tutorials, tutorials
from tests.conftest import ROOT


@pytest.fixture
def copy(tmp_path, monkeypatch):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / ".data"))
    contents = AsyncLargeFileManager(root_dir=str(tmp_path))
    return lambda folder: asyncio.run(copy_tutorials(contents, folder))


def test_a_second_copy_keeps_edits_and_nests_no_folder(copy, tmp_path):
    paths = copy("")
    assert paths[0] == f"{FOLDER}/00_tour.ipynb"
    (tmp_path / paths[0]).write_text("mine")
    assert copy("") == copy(FOLDER) == paths
    assert (tmp_path / paths[0]).read_text() == "mine"


def test_a_file_in_the_way_is_named(copy, tmp_path):
    (tmp_path / FOLDER).write_text("mine")
    with pytest.raises(HTTPError, match=f"A file is named {FOLDER}"):
        copy("")


def test_the_wheel_holds_the_notebooks_and_the_extension(tmp_path, monkeypatch):
    from hatchling.build import build_wheel

    monkeypatch.chdir(ROOT)
    with zipfile.ZipFile(tmp_path / build_wheel(str(tmp_path))) as wheel:
        files = {name.partition(".data/data/")[2] or name: name for name in wheel.namelist()}
        assert tutorials()
        for notebook in tutorials():
            assert wheel.read(f"jupyter_causal/tutorials/{notebook.name}") == notebook.read_bytes()
        extension = "share/jupyter/labextensions/jupyter_causal"
        package = json.loads(wheel.read(files[f"{extension}/package.json"]))
    assert f"{extension}/{package['jupyterlab']['_build']['load']}" in files
    assert "etc/jupyter/jupyter_server_config.d/jupyter_causal.json" in files
    assert "jupyter_causal/panels/panel.css" in files


def test_make_lab_serves_a_copy_that_keeps_its_edits(tmp_path):
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    make = ["make", "-f", ROOT / "Makefile", "--old-file=install", "BIN=echo ", "lab"]
    assert b"lab workspace/00_tour.ipynb" in subprocess.check_output(make, cwd=tmp_path)
    assert {path.name for path in tmp_path.glob("workspace/*")} == {t.name for t in tutorials()}
    (tour := tmp_path / "workspace/00_tour.ipynb").write_text("mine")
    (tmp_path / "notebooks/00_tour.ipynb").touch()
    subprocess.check_output(make, cwd=tmp_path)
    assert tour.read_text() == "mine"
    assert "/workspace/" in (ROOT / ".gitignore").read_text().split()


def test_the_lock_file_names_no_registry():
    packages = json.loads((ROOT / "labextension/package-lock.json").read_text())["packages"]
    assert not [name for name, package in packages.items() if "resolved" in package]

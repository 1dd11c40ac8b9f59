import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import jupyter_causal as jc
from jupyter_causal.basics import warming
from jupyter_causal.engine.warm_up import analyses

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.delenv(warming.SWITCH)
    monkeypatch.setattr(warming, "record_path", lambda: tmp_path / "record")
    return warming.warm_up.__wrapped__


def test_the_analyses_reach_every_file_of_kernels():
    list(analyses())
    package = Path(jc.__file__).parent
    files = [path for path in package.rglob("*.py") if "\n@kernel\n" in path.read_text()]
    names = [".".join(path.relative_to(package.parent).with_suffix("").parts) for path in files]
    assert names

    def is_cached(name):
        return any(
            [*Path(kernel._cache.cache_path).glob(f"{kernel._cache._stem}-*.nbc")]
            for kernel in vars(importlib.import_module(name)).values()
            if hasattr(getattr(kernel, "_cache", None), "_stem") and kernel.__module__ == name
        )

    assert [name for name in names if not is_cached(name)] == []


def test_it_runs_once_for_a_version(start, monkeypatch):
    with start() as process:
        assert process.wait(600) == 0
    assert start() is None
    monkeypatch.setattr(warming, "installed_version", lambda: "upgraded")
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as kernel:
        monkeypatch.setattr(warming.os, "getpid", lambda: kernel.pid)
        process = start()
        kernel.kill()
        assert process.wait(600) == 0
    assert warming.record_path().read_text() != "upgraded"


def test_a_relative_cache_folder_is_the_same_for_both_processes(start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", "kernels")
    monkeypatch.setattr(subprocess, "Popen", lambda command, **options: options)
    options = start()
    assert Path(options["cwd"], options["env"]["NUMBA_CACHE_DIR"]) == tmp_path / "kernels"
    assert options["stdin"] == subprocess.DEVNULL


def test_it_can_be_switched_off(start, monkeypatch):
    monkeypatch.setenv(warming.SWITCH, "0")
    assert start() is None

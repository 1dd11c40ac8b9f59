import importlib
import sys
from pathlib import Path

import pytest

from jupyter_causal.engine.runtime import kernel_cache

HEAD = "from jupyter_causal.engine.runtime.compiled import kernel, kernel_part\n"
ALONE = "@kernel\ndef outer():\n    return 7\n"
CALLER = """
import callee
from callee import inner

@kernel
def outer():
    return inner() + callee.SHIFT
"""
CALLEE = """
import numpy as np
SHIFT = 0
WEIGHTS = np.array([1, 2])

@kernel
def inner(times=1):
    return times * innermost()

@kernel
def innermost():
    return 10 * WEIGHTS[0]
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Import two files of kernels afresh, and give the value and whether it came from the cache."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(caller=CALLER, callee=CALLEE):
        (tmp_path / "caller.py").write_text(HEAD + caller)
        (tmp_path / "callee.py").write_text(HEAD + callee)
        importlib.invalidate_caches()
        outer = importlib.import_module("caller").outer
        run.cache_path = getattr(outer._cache, "cache_path", None)
        try:
            return outer(), bool(outer.stats.cache_hits)
        finally:
            for name in ("caller", "callee"):
                sys.modules.pop(name, None)

    return run


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [
        ("10 *", "20 *", 20),
        ("[1, 2]", "[3, 2]", 30),
        ("times=1", "times=4", 40),
        ("SHIFT = 0", "SHIFT = 5", 15),
    ],
)
def test_a_change_in_another_file_reaches_the_kernel_that_uses_it(run, tmp_path, old, new, value):
    assert run() == (10, False)
    assert run(callee=CALLEE.replace(old, new)) == (value, False)
    assert len(list(tmp_path.glob("__pycache__/caller.outer-*.nbc"))) == 1


def test_a_change_that_the_kernel_does_not_use_keeps_its_compiled_code(run):
    unrelated = "LIMIT = 3\n@kernel\ndef other():\n    return LIMIT\n"
    assert run() == (10, False)
    assert run(unrelated + CALLER, unrelated + CALLEE) == (10, True)


@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_file_is_compiled_and_saved_again(run, tmp_path, suffix, kept):
    run(ALONE)
    (path,) = tmp_path.glob(f"__pycache__/caller.outer-*.{suffix}")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert [run(ALONE), run(ALONE)] == [(7, False), (7, True)]


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setitem(sys.modules, kernel_cache.__name__, None),
        lambda patch: patch.setattr(kernel_cache.FunctionCache, "__init__", lambda self: None),
        lambda patch: patch.setattr(kernel_cache.FunctionCache, "__init__", lambda *_: None),
        lambda patch: patch.delattr(kernel_cache.IndexDataCacheFile, "load"),
    ],
)
def test_kernels_run_if_the_internals_of_numba_change(run, monkeypatch, change):
    change(monkeypatch)
    assert [run(ALONE), run(ALONE)] == [(7, False)] * 2


NESTED_PARTS = """
@kernel_part
def factorial(n):
    product = 1
    for k in range(2, n + 1):
        product *= k
    return product

@kernel_part
def total(n):
    return factorial(n) + factorial(n - 1)

@kernel
def outer():
    return total(5)
"""


@pytest.mark.parametrize("plain", [False, True])
def test_parts_are_linked_into_the_cached_kernel(run, monkeypatch, plain):
    if plain:
        monkeypatch.setitem(sys.modules, "jupyter_causal.engine.runtime.part_compiler", None)
    assert [run(NESTED_PARTS), run(NESTED_PARTS)] == [(144, False), (144, True)]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no flock.")
def test_a_process_that_never_finishes_compiling_is_not_waited_for(run, monkeypatch):
    import fcntl

    run(ALONE)
    waits = []
    monkeypatch.setattr(kernel_cache, "_LONGEST_WAIT", 0.01)
    monkeypatch.setattr(kernel_cache.time, "sleep", waits.append)
    with Path(run.cache_path, "caller.outer.lock").open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert run(ALONE) == (7, True)
    assert waits


def test_a_kernel_can_be_called_while_its_module_is_imported(run):
    eager = ALONE + "outer()\n"
    assert [run(eager), run(eager)] == [(7, False), (7, True)]

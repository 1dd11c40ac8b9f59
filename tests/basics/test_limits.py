"""Memory: what is free, and how running out of it is told."""

import errno
import subprocess
import sys
import zlib
from pathlib import Path

import openpyxl
import pytest

import jupyter_causal as jc
from jupyter_causal.basics import limits
from jupyter_causal.reading import sources

FILES = Path(__file__).parent.parent / "reading/files"
linux = pytest.mark.skipif(sys.platform != "linux", reason="these caps are Linux's")


@linux
@pytest.mark.parametrize("kind", ["RLIMIT_DATA", "RLIMIT_AS"])
def test_a_job_past_ulimit_is_refused(kind):
    script = f"""
import resource
from jupyter_causal.basics.limits import enforce, require_memory
resource.setrlimit(resource.{kind}, (2**30, 2**30))
require_memory(10**8, "a small job")
enforce("max_matrix_bytes", 2**30, "bytes for a large job")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "InputError: There is not enough memory for a large job: about 1.1 GB" in done.stderr


@linux
@pytest.mark.parametrize(
    ("line", "folder", "cap", "usage", "prefix"),
    [
        ("0::/job/step", "job", "max", "current", ""),
        ("4:memory:/job/step", "memory/job", "limit_in_bytes", "usage_in_bytes", "total_"),
    ],
    ids=["version 2", "version 1"],
)
def test_a_cap_on_a_control_group_above_ours(
    tmp_path, monkeypatch, line, folder, cap, usage, prefix
):
    (tmp_path / "cgroup").write_text(f"3:cpu:/\n{line}\n")
    (group := tmp_path / folder / "step").mkdir(parents=True)
    (group / f"memory.{cap}").write_text("max\n")
    facts = f"anon 50\n{prefix}inactive_file 200\n{prefix}active_file 30\n"
    for name, text in {cap: "1000\n", usage: "700\n", "stat": facts}.items():
        (group.parent / f"memory.{name}").write_text(text)
    monkeypatch.setattr(limits, "_PROC", tmp_path)
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    assert limits.free_memory() == 1000 - 700 + 200 + 30


def test_the_user_can_overrule_the_measurement(monkeypatch):
    with pytest.raises(jc.InputError, match="max_memory_bytes"):
        limits.require_memory(10**15, "a job")
    monkeypatch.setattr(jc.limits, "max_memory_bytes", 10**15)
    limits.require_memory(10**15, "a job")


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOMEM, "No room"),
        zlib.error("Error -4 while decompressing data"),
        OSError("ZSTD decompression failed: Allocation error : not enough memory"),
    ],
)
def test_running_out_of_memory_is_not_damage(monkeypatch, error):
    def fail(*_, **__):
        raise error

    saved = FILES.parent.parent / "storage/released/v1/pc.causal"
    for owner, name, read in [
        (openpyxl, "load_workbook", lambda: jc.read_table(FILES / "survey.xlsx")),
        (sources.gzip, "open", lambda: jc.read_table(FILES / "bcftools.vcf.gz")),
        (sources.zipfile, "ZipFile", lambda: jc.load(saved)),
    ]:
        monkeypatch.setattr(owner, name, fail)
        with pytest.raises(jc.InputError, match="There is not enough memory") as caught:
            read()
        assert "damaged" not in str(caught.value)


def test_damage_is_still_damage_after_memory_ran_out_earlier(tmp_path):
    (tmp_path / "t.gz").write_bytes(b"\x1f\x8b")
    try:
        raise MemoryError
    except MemoryError:
        with pytest.raises(jc.InputError, match="damaged"):
            jc.read_table(tmp_path / "t.gz")

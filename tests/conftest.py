import atexit
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("JUPYTER_CAUSAL_WARM_UP", "0")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def unavailable():
    """Skip for want of something outside the repository; under CI, fail."""

    def stop(reason):
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)

    return stop


@pytest.fixture(scope="session")
def shared_data(unavailable):
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        unavailable("the real data sets are not in ../shared/data")
    return folder


@pytest.fixture
def bare_shell(tmp_path, monkeypatch):
    """A real IPython shell."""
    from IPython.core.interactiveshell import InteractiveShell
    from traitlets.config import Config

    # The shell replaces __main__, which worker processes import.
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / ".ipython"))
    shell = InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    yield shell
    # At exit each shell would collect all garbage, which takes longer than its test.
    atexit.unregister(shell.atexit_operations)
    InteractiveShell.clear_instance()

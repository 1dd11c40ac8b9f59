import pytest

from tests.browser.lab import find_chromium, running_lab


@pytest.fixture(scope="session")
def server(tmp_path_factory, unavailable):
    chromium = find_chromium()
    if not chromium:
        unavailable("Chromium is not on PATH, and JUPYTER_CAUSAL_CHROMIUM does not name it")
    with running_lab(tmp_path_factory.mktemp("lab"), chromium) as lab:
        yield lab


@pytest.fixture
def lab(server):
    yield server
    server.close()

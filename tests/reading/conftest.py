import warnings

import pytest

import jupyter_causal as jc


@pytest.fixture
def told(tmp_path):
    """Reads a path or some content, and gives the table and all its remarks as one text."""

    def read(content, **options):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "table"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            frame = jc.read_table(path, **options)
        assert all(warning.category is jc.CausalWarning for warning in caught)
        return frame, "\n".join(str(warning.message) for warning in caught)

    return read

import pytest

from storage.sources.spec import FileSource


@pytest.fixture
def file(tmp_path):
    """Write a file and give its source."""

    def write(content, name="AAPL.csv", **settings):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return FileSource(path=name, folder=tmp_path, **settings)

    return write

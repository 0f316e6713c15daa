import pytest

from topologies import InputError, load


@pytest.fixture
def write(tmp_path):
    """Put text or bytes in a file. The default extension says nothing about the format."""

    def write(content, name="input.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def refused():
    """The one line with which `load` refuses an input."""

    def refused(source, **options):
        with pytest.raises(InputError) as caught:
            load(source, **options)
        assert len(str(caught.value).splitlines()) == 1
        return str(caught.value)

    return refused

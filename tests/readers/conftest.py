import pytest

from geotrack_gis import InputError, read_measurements


@pytest.fixture
def write(tmp_path):
    """write(text or bytes, name) makes a file and returns its path."""

    def make(content, name="log.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return make


@pytest.fixture
def read(write):
    """read(content, name, **options) is the table of a file with that content."""
    return lambda content, name="log.csv", **options: read_measurements(write(content, name), **options)


@pytest.fixture
def refusal(read):
    """The message with which such a file is refused."""

    def message(*arguments, **options):
        with pytest.raises(InputError) as caught:
            read(*arguments, **options)
        return str(caught.value)

    return message


@pytest.fixture
def notes():
    """A table's notes as one text."""
    return lambda table: "\n".join(table.attrs["notes"])


@pytest.fixture
def cells():
    """A column as a list, with None for each empty cell."""
    return lambda table, name: table[name].astype(object).where(table[name].notna(), None).tolist()

"""Writing a file so that a failure leaves the earlier one whole."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geotrack_gis.core.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft path of the same name, which takes the place of ``path`` once the block ends well."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name a file to write.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        drafts = tempfile.TemporaryDirectory(prefix=".geotrack-", dir=path.parent)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from error
    with drafts as folder:
        draft = Path(folder) / path.name
        yield draft
        draft.replace(path)

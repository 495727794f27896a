"""From what an antenna array recorded to the angle and delay of each path (thesis chapter 3)."""

from os import PathLike
from pathlib import Path

SIGMF_ENDINGS = (".sigmf", ".sigmf-meta", ".sigmf-data", ".sigmf-collection")
PACKED_SIGMF_ENDINGS = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


def is_capture(path: str | PathLike[str]) -> bool:
    """Whether a file's name is that of an array capture: ``.npz`` or SigMF."""
    return Path(path).name.lower().endswith((".npz", *SIGMF_ENDINGS, *PACKED_SIGMF_ENDINGS))

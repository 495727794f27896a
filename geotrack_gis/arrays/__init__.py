"""From what an antenna array recorded to the angle and delay of each path (thesis chapter 3)."""

import glob
from os import PathLike
from pathlib import Path

SIGMF_ENDINGS = (".sigmf", ".sigmf-meta", ".sigmf-data", ".sigmf-collection")
PACKED_SIGMF_ENDINGS = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


def is_capture(path: str | PathLike[str]) -> bool:
    """Whether a file's name is that of an array capture: ``.npz`` or SigMF."""
    return Path(path).name.lower().endswith((".npz", *SIGMF_ENDINGS, *PACKED_SIGMF_ENDINGS))


def listed(name: Path) -> list[Path]:
    """The files in a folder, or those that match a pattern, which Windows shells leave to the program."""
    found = name.iterdir() if name.is_dir() else map(Path, glob.glob(str(name), recursive=True))  # noqa: PTH207
    return sorted(file for file in found if file.is_file() and not file.name.startswith("."))

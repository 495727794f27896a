"""A large table on disk, cut two ways: into chunks as it was read, and into buckets of whole emitters."""

import json
import shutil
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from geotrack_gis.core.files import replacing
from geotrack_gis.core.types import IntArray

FOLDER = ".geotrack-batch"


def buckets_of(keys: pd.Series, count: int) -> IntArray:
    """Each key's bucket, the same in every process."""
    codes, distinct = pd.factorize(keys)
    return np.array([zlib.crc32(key.encode(errors="replace")) % count for key in distinct], dtype=np.int64)[
        codes
    ]


class Spool:
    """The work of one batch. It is kept if the batch is interrupted, and used again only for the same job."""

    def __init__(self, output: Path, job: dict[str, Any]) -> None:
        self.folder = output / FOLDER
        if self.recall("job") != json.loads(json.dumps(job, default=str)):
            self.discard()
            self.remember("job", job)

    def discard(self) -> None:
        """Remove the work."""
        shutil.rmtree(self.folder, ignore_errors=True)

    def remember(self, name: str, facts: Any) -> None:
        """Store plain facts."""
        with replacing(self.folder / f"{name}.json") as draft:
            draft.write_text(json.dumps(facts, default=str), encoding="utf-8")

    def recall(self, name: str) -> Any:
        """Stored facts, or None."""
        try:
            return json.loads((self.folder / f"{name}.json").read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return None

    def has(self, name: str) -> bool:
        """Whether a table has been written, whole."""
        return (self.folder / f"{name}.arrow").exists()

    def write(self, name: str, rows: pd.DataFrame, slots: IntArray | None = None, count: int = 1) -> None:
        """Store a table so that the rows of each of ``count`` slots can be read alone."""
        slots = np.zeros(len(rows), dtype=np.int64) if slots is None else slots
        order = np.argsort(slots, kind="stable")
        whole = pa.Table.from_pandas(rows.iloc[order], preserve_index=False).combine_chunks()
        batch = whole.to_batches()[0] if len(rows) else pa.RecordBatch.from_pylist([], whole.schema)
        edges = np.searchsorted(slots[order], np.arange(count + 1))
        with (
            replacing(self.folder / f"{name}.arrow") as draft,
            pa.ipc.new_file(str(draft), whole.schema) as file,
        ):
            for first, end in zip(edges[:-1], edges[1:], strict=True):
                file.write_batch(batch.slice(first, end - first))

    def read(self, names: Iterable[str], slot: int | None = None) -> pd.DataFrame:
        """One slot, or all, of several tables. A column that one lacks is empty there."""
        parts = []
        for name in names:
            with pa.OSFile(str(self.folder / f"{name}.arrow")) as source:
                file = pa.ipc.open_file(source)
                parts.append(
                    file.read_all() if slot is None else pa.Table.from_batches([file.get_batch(slot)])
                )
        whole = pa.concat_tables(parts, promote_options="permissive")
        return whole.to_pandas(types_mapper=_NULLABLE.get, ignore_metadata=True)


_NULLABLE = {
    pa.int64(): pd.Int64Dtype(),
    pa.bool_(): pd.BooleanDtype(),
    pa.string(): pd.StringDtype(),
    pa.large_string(): pd.StringDtype(),
}

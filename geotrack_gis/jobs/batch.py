"""Locating in logs of any size: the rows wait on disk, and no process holds more than a bucket of emitters.

The result is that of ``locate``, row for row. What observers share is learned once, from the same sample.
"""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geotrack_gis.core.progress import Progress
from geotrack_gis.core.table import COLUMNS, point_layer
from geotrack_gis.core.version import __version__
from geotrack_gis.jobs.locate import learn_from, locate_report
from geotrack_gis.jobs.spool import Spool, buckets_of
from geotrack_gis.jobs.workers import Pool
from geotrack_gis.localization.assemble import annotate, emitter_layers
from geotrack_gis.localization.census import Census, count_rows, with_keys
from geotrack_gis.localization.settings import Settings
from geotrack_gis.localization.survey import Found, Knowledge, solve_key
from geotrack_gis.results import Located, save_in_parts

BYTES_PER_BUCKET = 2_000_000  # of input: some 30,000 rows, or ten times that if it is compressed
LEAST_BUCKETS = 16
MAP_ROWS = 100_000


@dataclass(frozen=True)
class Source:
    """The logs: their files, the options that they are read with, and a way to read them in chunks."""

    files: Sequence[Path]
    options: dict[str, Any]
    chunks: Callable[[], Iterable[pd.DataFrame]]


@dataclass(frozen=True)
class _Stock:
    """What reading put into the spool."""

    spool: Spool
    buckets: int
    ends: list[int]  # the number of rows up to the end of each chunk
    columns: list[str]
    notes: list[str]

    def rows(self, chunks: Iterable[int], bucket: int | None = None) -> pd.DataFrame:
        """Rows in the order of the input, with every column of the survey."""
        rows = self.spool.read((f"chunk-{chunk}" for chunk in chunks), bucket).sort_values(
            "row", ignore_index=True
        )
        rows = rows.reindex(columns=[*self.columns, "key", "standing", "row"])
        return rows.astype(
            {name: COLUMNS[name] for name in self.columns} | {"standing": "int64", "row": "int64"}
        )

    def bucket(self, bucket: int, census: Census) -> pd.DataFrame:
        """All the rows of some keys."""
        return census.set_aside(self.rows(range(len(self.ends)), bucket))


def locate_batch(
    source: Source, settings: Settings, pool: Pool, output: Path, progress: Progress
) -> tuple[Located, Callable[[Iterable[str] | None, str | None], None]]:
    """Solve every emitter. Returns the result with a sample of its rows, and the function that saves it whole."""
    sizes = [(str(file.resolve()), file.stat().st_size, file.stat().st_mtime_ns) for file in source.files]
    job = {"version": __version__, "files": sizes, "reading": source.options, "settings": asdict(settings)}
    buckets = max(sum(size for _, size, _ in sizes) // BYTES_PER_BUCKET, LEAST_BUCKETS)
    stock = _stock_up(Spool(output, job), source, settings, buckets, progress)
    census = Census.of(stock.spool.read(f"counts-{chunk}" for chunk in range(len(stock.ends))), settings)
    knowledge = learn_from(_sample(stock, census), settings, progress)
    _solve_buckets(stock, census, knowledge, pool, progress)

    stride, skipped, shown = -(-stock.ends[-1] // MAP_ROWS), Counter[str](), []
    for part in _measurements(stock):
        skipped.update(part["skip_reason"].value_counts().to_dict())
        shown.append(part.iloc[::stride].copy())
    sample = pd.concat(shown, ignore_index=True)
    sample.attrs["notes"] = stock.notes
    report = locate_report(knowledge, census, sample)
    report["settings"] |= source.options
    read = stock.ends[-1]
    report["rows"] = {"read": read, "used": read - skipped.total(), "skipped": dict(sorted(skipped.items()))}
    located = Located(*emitter_layers(_found(stock)), sample, report)

    def save(formats: Iterable[str] | None, basemap: str | None) -> None:
        save_in_parts(located, lambda: _measurements(stock), output, formats=formats, basemap=basemap)
        stock.spool.discard()

    return located, save


def _stock_up(spool: Spool, source: Source, settings: Settings, buckets: int, progress: Progress) -> _Stock:
    if (facts := spool.recall("stock")) is None:
        ends: list[int] = []
        columns: set[str] = set()
        notes = []
        for number, chunk in enumerate(source.chunks()):
            first = ends[-1] if ends else 0
            keyed = with_keys(chunk, settings).assign(row=first + np.arange(len(chunk)))
            spool.write(f"chunk-{number}", keyed, buckets_of(keyed["key"], buckets), buckets)
            spool.write(f"counts-{number}", count_rows(keyed))
            ends.append(first + len(chunk))
            columns.update(chunk.columns)
            notes = chunk.attrs.get("notes", [])
            progress("Reading", number + 1, number + 2)
        progress("Reading", len(ends), len(ends))
        facts = {"ends": ends, "columns": [name for name in COLUMNS if name in columns], "notes": notes}
        spool.remember("stock", facts)
    return _Stock(spool, buckets, facts["ends"], facts["columns"], facts["notes"])


def _sample(stock: _Stock, census: Census) -> dict[str, pd.DataFrame]:
    keys, sample = pd.Series(census.sample), {}
    for bucket, wanted in keys.groupby(buckets_of(keys, stock.buckets)):
        rows = stock.bucket(bucket, census)
        sample |= {key: own for key, own in rows[rows["key"].isin(wanted)].groupby("key")}
    return dict(sorted(sample.items()))


def solve_bucket(rows: pd.DataFrame, knowledge: Knowledge) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A worker's task. Returns the rows' new columns, and the emitters and regions as plain facts."""
    parts = [
        (own, solve_key(key, rows.iloc[own], knowledge)) for key, own in rows.groupby("key").indices.items()
    ]
    regions = [
        record | {"geometry": record["geometry"].wkb_hex} for _, found in parts for record in found.regions
    ]
    facts = {"emitters": [record for _, found in parts for record in found.emitters], "regions": regions}
    return rows[["row"]].assign(**annotate(rows, parts)), facts


def _solve_buckets(
    stock: _Stock, census: Census, knowledge: Knowledge, pool: Pool, progress: Progress
) -> None:
    waiting = [bucket for bucket in range(stock.buckets) if not stock.spool.has(f"solved-{bucket}")]
    if done := stock.buckets - len(waiting):
        logging.getLogger("geotrack_gis").info(
            "Resuming: %d of %d parts were done before.", done, stock.buckets
        )
    tasks = ((stock.bucket(bucket, census), knowledge) for bucket in waiting)
    for finished, (number, (columns, facts)) in enumerate(pool.run(solve_bucket, tasks), done + 1):
        stock.spool.remember(f"found-{waiting[number]}", facts)
        chunks = np.searchsorted(stock.ends, columns["row"], side="right")
        stock.spool.write(f"solved-{waiting[number]}", columns, chunks, len(stock.ends))
        progress("Locating", finished, stock.buckets)


def _found(stock: _Stock) -> Iterator[Found]:
    for bucket in range(stock.buckets):
        facts = stock.spool.recall(f"found-{bucket}")
        regions = [record | {"geometry": shapely.from_wkb(record["geometry"])} for record in facts["regions"]]
        yield Found(facts["emitters"], regions)


def _measurements(stock: _Stock) -> Iterator[gpd.GeoDataFrame]:
    for chunk in range(len(stock.ends)):
        added = stock.spool.read((f"solved-{bucket}" for bucket in range(stock.buckets)), chunk)
        added = added.sort_values("row", ignore_index=True).drop(columns="row").astype({"used": bool})
        rows = point_layer(stock.rows([chunk])[stock.columns])
        yield rows.assign(**{name: added[name] for name in ["used", *sorted(set(added) - {"used"})]})

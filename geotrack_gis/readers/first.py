import io
from pathlib import Path
import geopandas as gpd, numpy as np, pandas as pd, shapely
from geotrack_gis.core.table import COLUMNS, WGS84

def expand_paths(paths):
    return [Path(paths)] if isinstance(paths, (str, Path)) else [Path(p) for p in paths]

def prepare(frame, keep=()):
    t = pd.DataFrame({c: frame[c] for c in [*COLUMNS, *keep] if c in frame}).reset_index(drop=True)
    if isinstance(frame, gpd.GeoDataFrame) and frame.crs:
        g = frame.geometry.to_crs(WGS84)
        t["lon"], t["lat"] = g.x.to_numpy(), g.y.to_numpy()
    if "time" in t:
        numeric = pd.api.types.is_numeric_dtype(t["time"])
        t["time"] = pd.to_datetime(t["time"], utc=True, **({"unit": "s"} if numeric else {"format": "ISO8601"}))
    if "observer" not in t:
        t["observer"] = t.get("source", "observer")
    if "skip_reason" not in t or "used" in frame:
        t["skip_reason"] = None
    t = t.replace([np.inf, -np.inf], np.nan).astype({c: COLUMNS[c] for c in t if c in COLUMNS})
    bad = t.lat.isna() | t.lon.isna() | ((t.lat == 0) & (t.lon == 0))
    t.loc[bad, ["lat", "lon"]] = np.nan
    t.loc[bad, "skip_reason"] = "no position"
    t = t[[c for c in t if c in ("lat", "lon", "skip_reason") or t[c].notna().any()]]
    out = gpd.GeoDataFrame(t, geometry=np.where(bad, None, shapely.points(t.lon, t.lat)), crs=WGS84)
    out.attrs["notes"] = list(frame.attrs.get("notes", []))
    return out

def _one(p):
    if p.suffix != ".txt":
        t = pd.read_csv(p, dtype={c: k for c, k in COLUMNS.items() if k == "string"})
    else:
        n = p.read_text().split("\n")[0].count("\t")
        r = pd.read_csv(p, sep="\t", usecols=range(n), index_col=False, na_values=["-"], quoting=3)
        op = r.Operator.astype(str)
        t = pd.DataFrame({"time": pd.to_datetime(r.Timestamp, format="%Y.%m.%d_%H.%M.%S"), "lat": r.Latitude, "lon": r.Longitude,
            "radio": r.NetworkTech.map({"2G": "GSM", "3G": "UMTS", "4G": "LTE", "5G": "NR"}), "mcc": op.str[:3], "mnc": op.str[3:],
            "lac": r.LAC, "cell_id": r.CellID.where(r.NetworkTech != "4G", r.Node * 256 + r.CellID), "pci": r.PSC, "channel": r.ARFCN,
            "rss_dbm": r.Level, "ta": r.TA.where(r.NetworkTech != "3G")})
        if "State" in r:
            t["idle"] = r.State == "I"
    return prepare(t.assign(source=p.name, line=np.arange(len(t)) + 2))

def read_measurements(paths, **options):
    return prepare(pd.concat([_one(p) for p in expand_paths(paths)], ignore_index=True))

def read_in_chunks(paths, **options):
    yield from map(_one, expand_paths(paths))

def read_places(path, **options):
    return prepare(pd.read_csv(path, dtype={"track": "string", "emitter": "string"}), keep=["track"]).drop(columns="skip_reason")

def read_lines(path, **options):
    return gpd.read_file(path, layer="tracks" if str(path).endswith(".gpx") else None).to_crs(WGS84).explode()[["geometry"]].reset_index(drop=True)

def stream_rows(lines, **options):
    header = next(iter(lines))
    for line in lines:
        yield prepare(pd.read_csv(io.StringIO(header + line)))

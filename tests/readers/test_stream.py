import os

import pandas as pd
import pytest

from geotrack_gis import InputError
from geotrack_gis.readers import stream_rows

HEADER = "time,observer,lat,lon,bearing_deg\n"
ROWS = ["1,a,999,11.5,30\n", "2,a,48.1,11.5,0.5\n", "3,a,48.1,11.5,\n", "garbage\n", "5,a,48.1,11.5,x\n"]


def test_bad_rows_do_not_end_a_stream(read):
    rows = pd.concat(stream_rows(["A title\n", HEADER, *ROWS[:2], "\n", HEADER, *ROWS[2:]]))
    assert rows["skip_reason"].isna().tolist() == [False, True, True, False, False]
    assert rows["line"].tolist() == [3, 4, 7, 8, 9]
    assert rows["bearing_deg"].reset_index(drop=True).equals(read(HEADER + "".join(ROWS))["bearing_deg"])


def test_rows_come_as_they_arrive():
    out, into = os.pipe()
    with os.fdopen(out) as pipe, os.fdopen(into, "wb", buffering=0) as sender:
        tables = stream_rows(pipe)
        sender.write(("\ufeff" + HEADER + ROWS[1] * 2 + "4,Zoë,48.1,11").replace("\n", "\r\n").encode())
        assert len(next(tables)) == 2
        sender.write(b".5,45\r\n")
        assert next(tables).loc[0, ["observer", "lon", "bearing_deg"]].tolist() == ["Zoë", 11.5, 45]
        sender.close()
        assert list(tables) == []


def test_each_note_comes_once():
    assert [len(table.attrs["notes"]) for table in stream_rows([HEADER, ROWS[4], ROWS[4]])] == [1, 0]


@pytest.mark.parametrize(("lines", "cause"), [([], "is empty"), (["x,y,az\n", "1,2,30\n"], "--crs")])
def test_a_stream_that_cannot_be_understood(lines, cause):
    with pytest.raises(InputError, match=cause):
        list(stream_rows(lines))

"""Tracking a log while it grows."""

import json

from qgis.core import Qgis, QgsVectorLayer
from qgis.utils import iface

import scenes
from showing import colours, labels
from toolbox import run
from user import (
    children,
    click,
    command,
    groups,
    message,
    new_folder,
    press,
    project,
    start,
    top_group,
    wait_for_work,
    wait_until,
)


def check_positions_are_drawn_as_rows_arrive_and_outlast_cancel():
    log = scenes.vehicles()
    whole = log.read_bytes()
    log.write_bytes(whole[: len(whole) // 2])  # in the middle of a row, as a logger may leave it
    press("roads", scenes.ROADS)
    start("follow", log)
    wait_until(lambda: "Live: vehicles" in groups() or message()[0] == Qgis.Critical)
    positions = top_group()["Positions"]

    def last_time():
        return positions.maximumValue(positions.fields().indexOf("time")).toString("mm:ss")

    assert last_time() < "00:35"
    with log.open("ab") as file:
        file.write(whole[len(whole) // 2 :])
    wait_until(lambda: last_time() >= "00:58")
    drawn, named = colours(positions), labels()
    assert all(drawn) and 0 < len(named) == len(set(named)) <= 3  # only the latest of each track

    click(iface.messageBar().currentItem(), "Cancel")
    wait_for_work()
    assert not children("track")
    saved = str(new_folder() / "live.qgz")
    assert project.write(saved) and project.read(saved)
    assert colours(top_group()["Positions"])[: len(drawn)] == drawn and labels()


def check_it_ends_when_the_log_is_still_with_the_commands_positions():
    log, output = scenes.vehicles(), new_folder() / "positions.geojsonl"
    run("follow", INPUT=log, ROADS_FROM=1, TARGETS=2, IDLE=0.5, EXTRA="--particles 300", OUTPUT=output)
    own = command("track", "-", "--roads", "none", "--targets", 2, "--particles", 300, input=log.read_text())
    assert list(map(json.loads, output.read_text().splitlines())) == list(map(json.loads, own.splitlines()))
    assert top_group()["Positions"].featureCount() == QgsVectorLayer(str(output)).featureCount() > 60

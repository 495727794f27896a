"""The credits that outputs must carry."""

OSM_CREDIT = "© OpenStreetMap contributors, ODbL"

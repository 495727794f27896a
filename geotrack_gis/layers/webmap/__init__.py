"""The Folium web maps: Python packs the data, and the scripts in ``static`` draw it."""

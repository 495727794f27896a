"""Road networks: OpenStreetMap in; GeoDataFrames, an R-tree and flat arrays out."""

"""Finding, installing and running the package. Nothing here imports QGIS."""

"""The QGIS plugin. It runs the ``geotrack`` command as a child process and shows the layers that it writes.

QGIS carries its own NumPy, so the package is never imported here. The code keeps to Python 3.8.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    """What QGIS calls to load the plugin."""
    from .plugin import Plugin

    return Plugin(iface)

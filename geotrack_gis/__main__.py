"""``python -m geotrack_gis``: the same as the ``geotrack`` command."""

from geotrack_gis.cli import main

if __name__ == "__main__":
    main()

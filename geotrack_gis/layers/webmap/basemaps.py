def choose_basemap(name: str | None) -> None:
    return None

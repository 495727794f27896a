"""The package's exceptions."""


class GeotrackError(Exception):
    """A failure that the package can explain. The command exits with code 1."""


class InputError(GeotrackError, ValueError):
    """Bad input or usage. The message names the file, the place and the cause; the exit code is 2."""

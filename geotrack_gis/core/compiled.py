"""How hot loops are compiled: cached on disk, free of the interpreter's lock, and vectorized."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math licence but those that assume no NaN or infinity: both carry meaning in our arrays.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"nsz", "arcp", "contract", "reassoc"},
}


def kernel(function: Function) -> Function:
    """Compile a loop that runs on the calling thread."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile a small formula into the kernels that call it, so that their loops still vectorize."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


class _FirstRunNotice(event.Listener):
    """Says once why the program waits. A cached kernel is loaded without this event."""

    told = False

    def on_start(self, started: event.Event) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith("geotrack_gis"):
            self.told = True
            logging.getLogger("geotrack_gis").info(
                "Compiling for this processor. This happens on the first run only, and takes up to a minute."
            )

    def on_end(self, ended: event.Event) -> None:
        """Nothing is said at the end."""


event.register("numba:compile", _FirstRunNotice())

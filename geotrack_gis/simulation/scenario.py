"""What a simulation hands over."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Scenario:
    """A simulated case: the input files by name, the truth, and a few sentences on what was simulated."""

    files: dict[str, pd.DataFrame | bytes]
    truth: pd.DataFrame
    about: str

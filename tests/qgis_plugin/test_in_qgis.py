"""Each ``check_*`` function of inside/ runs in one real QGIS, and is a test here."""

import re
from pathlib import Path

import pytest

CHECKS = [
    f"{path.stem}.{name}"
    for path in sorted((Path(__file__).parent / "inside").glob("*.py"))
    for name in re.findall(r"^def (check_\w+)", path.read_text(encoding="utf-8"), re.MULTILINE)
]


@pytest.mark.parametrize("check", CHECKS)
def test_in_qgis(check, verdicts):
    if verdicts[check]:
        pytest.fail(verdicts[check], pytrace=False)

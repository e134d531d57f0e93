"""Input beyond a limit is refused, and the limit is named. `make limits-study` times the same inputs."""

import re
from pathlib import Path

import pytest

from tests.studies.limits import TRIALS
from tests.support import cli

LEFT_TO_THE_STUDY = re.compile("workbook|that key")


@pytest.mark.parametrize("name", [name for name in TRIALS if not LEFT_TO_THE_STUDY.search(name)])
def test_a_limit_is_named(tmp_path, monkeypatch, name):
    case, sheet, *command = TRIALS[name]
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(case, "utf-8")
    sheet(Path("sheet")) if callable(sheet) else Path("sheet").write_text(sheet)
    done = cli(*(command[0] if command else ("validate", "case.toml")))
    assert (done.exit_code, "limit" in done.stderr) == (2, True)

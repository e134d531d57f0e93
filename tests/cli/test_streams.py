"""Standard streams that are full, closed or no longer read."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import RAILWAY

COMMAND = [sys.executable, "-m", "tunnelcli"]
# This case has a warning.
RUN = ["durability", RAILWAY, "--method", "qmc", "--samples", "4096", "--format", "json"]
BROKEN = [
    pytest.param(">/dev/full", marks=pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")),
    ">&-",
]


def shell(arguments, redirection):
    line = f"{shlex.join(map(str, [*COMMAND, *arguments]))} {redirection}"
    return subprocess.run(line, shell=True, capture_output=True, text=True)


@pytest.mark.parametrize("redirection", BROKEN)
@pytest.mark.parametrize("arguments", [["--help"], ["--version"], RUN], ids=["help", "version", "run"])
def test_a_broken_standard_output_gets_one_line(arguments, redirection):
    done = shell(arguments, redirection)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert done.stderr.startswith("Standard output can't be written")


@pytest.mark.parametrize("redirection", BROKEN)
def test_a_broken_standard_error_loses_no_result(tmp_path, redirection):
    done = shell([*RUN, "--junit", tmp_path / "junit.xml"], f"2{redirection}")
    assert (done.returncode, json.loads(done.stdout)["verdict"]) == (0, "fail")
    assert "<failure" in (tmp_path / "junit.xml").read_text("utf-8")


def test_a_file_needs_no_standard_stream(tmp_path):
    assert shell([*RUN, "--output", tmp_path / "out.json"], "<&- >&- 2>&-").returncode == 0
    assert json.loads((tmp_path / "out.json").read_text("utf-8"))["verdict"] == "fail"


@pytest.mark.parametrize("arguments", [["--help"], ["init", "custom"]], ids=["help", "init"])
def test_a_closed_pipe_is_quiet(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")

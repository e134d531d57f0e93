"""No case in a folder is missed, and no file is lost to an output."""

import json
import shutil
import stat
from pathlib import Path

import pytest

from tests.support import CASES, cli

DECAY = (CASES / "custom-decay.toml").read_text("utf-8")
FORCES = "name,axial_kn,moment_knm\ncrown,800,100\n"
QUICK = ("--method", "qmc", "--samples", 256, "--jobs", 1)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(files):
        for name, text in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text, "utf-8")

    return write


def test_links_are_followed_once_and_what_is_no_case_is_named(here):
    others = {"all/ruff.toml": "line-length = 1\n[format]\n", "all/~$a.toml": "\0", "all/.venv/x.toml": DECAY}
    here({"all/a.toml": DECAY, "real/b.toml": DECAY, **others})
    for link, target in {"all/b": "../real", "all/c": "../real", "real/up": "../all", "all/gone": "nowhere"}.items():
        Path(link).symlink_to(target)
    done = cli("run", "all", "--format", "json", *QUICK)
    assert (done.exit_code, [outcome["case"] for outcome in json.loads(done.stdout)]) == (
        0,
        ["all/a.toml", "all/b/b.toml"],
    )
    assert all(name in done.stderr for name in ("ruff.toml", "~$a.toml", ".venv", "gone"))


@pytest.mark.parametrize("text", [DECAY.replace('kind = "custom"', ""), "[geomtry]\ncover_mm = 3", "", "title = "])
def test_what_may_be_a_case_is_an_error(here, text):
    here({"all/a.toml": DECAY, "all/b.toml": text})
    done = cli("validate", "all")
    assert (done.exit_code, "all/b.toml" in done.stderr, "Passed over" in done.stderr) == (2, True, False)


def test_a_folder_that_cannot_be_listed_is_refused(here, monkeypatch):
    here({"all/a.toml": DECAY, "all/locked/b.toml": DECAY})
    listing = Path.iterdir

    def guarded(path):
        if path.name == "locked":
            raise PermissionError(13, "Permission denied")
        return listing(path)

    monkeypatch.setattr(Path, "iterdir", guarded)
    done = cli("validate", "all")
    assert (done.exit_code, "all/a.toml" in done.stdout) == (2, True)
    assert "all/locked\n  This can't be read: Permission denied" in done.stderr


@pytest.mark.parametrize(
    ("written", "command", "name"),
    [
        ('"Xi\'an.csv"', ["run"], "Xi'an.csv"),
        ('"\\u00e9.csv"', ["run"], "é.csv"),
        ("{ file = 'in\\b.csv' }", ["run"], "in/b.csv"),
        ('"b.csv" oops', ["run"], "b.csv"),
        ('"a.csv"', ["sweep", "--vary", "loads.points=a.csv,b.csv"], "b.csv"),
        ('"a.csv"', ["sweep", "--table", "t.csv"], "b.csv"),
        ('"a.csv"', ["sweep", "--table", "t.csv"], "t.csv"),
        ('"a.csv"', ["run", "--set", 'loads.points={file="b.csv"}'], "b.csv"),
    ],
    ids=range(8),
)
def test_no_output_replaces_a_file_that_is_read(here, written, command, name):
    heat = (CASES / "heat-given-forces.toml").read_text("utf-8").split("[[loads")[0]
    heat += f"[loads]\npoints = {written}\n[criteria]\nstrength.target_beta = 3\n"
    here({"a.csv": FORCES, name: FORCES, "t.csv": "name,loads.points\nx,b.csv\n", "heat.toml": heat})
    before = Path(name).read_bytes()
    Path("twin.csv").hardlink_to(name)
    for output in (name, "twin.csv"):
        done = cli(*command, "heat.toml", "--output", output, *QUICK)
        assert (done.exit_code, "read as input" in done.stderr, Path(name).read_bytes()) == (2, True, before)


def test_fit_keeps_its_input(here):
    shutil.copy(CASES / "in-service-survey.csv", "s.csv")
    assert "read as input" in cli("fit", "s.csv", "--column", "cover_mm", "--output", "./s.csv").stderr


def test_a_file_keeps_its_mode_and_a_read_only_one_its_content(here):
    here({"a.toml": DECAY, "out.json": "old"})
    Path("out.json").chmod(0o640)
    assert cli("run", "a.toml", "--output", "out.json", *QUICK).exit_code == 0
    assert stat.S_IMODE(Path("out.json").stat().st_mode) == 0o640
    Path("out.json").write_text("signed")
    Path("out.json").chmod(0o444)
    assert "read-only" in cli("run", "a.toml", "--output", "out.json", *QUICK).stderr
    assert Path("out.json").read_text() == "signed"


@pytest.mark.parametrize("option", ["--output", "--junit"])
def test_an_output_that_cannot_be_written_stops_the_run_before_it_starts(here, monkeypatch, option):
    here({"a.toml": DECAY})
    started = []
    monkeypatch.setattr("tunnelcli.analysis.pipeline.run", lambda *arguments: started.append(arguments))
    done = cli("run", "a.toml", "--format", "json", option, "/proc/out.json")
    assert (done.exit_code, "can't be written" in done.stderr, started) == (2, True, [])

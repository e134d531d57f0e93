import csv
import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from xml.etree import ElementTree

import psutil
import pytest

from tests.support import CASES, RAILWAY, ROOT, cli, cli_json
from tunnelcli.cli.options import METHODS
from tunnelcli.reliability import methods

COMMAND = [sys.executable, "-m", "tunnelcli"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "line" / "north").mkdir(parents=True)
    shutil.copy(CASES / "custom-decay.toml", tmp_path / "line" / "a.toml")
    (tmp_path / "line" / "b.toml").write_text('kind = "durability"\ncolour = 1\n')
    shutil.copy(RAILWAY, tmp_path / "line" / "north" / "c.TOML")
    return tmp_path / "line"


def many(tmp_path, count):
    for number in range(count):
        shutil.copy(RAILWAY, tmp_path / f"{number:04}.toml")
    return tmp_path


def test_a_bad_case_is_reported_and_the_rest_still_run(folder, tmp_path):
    done = cli("run", folder, "--format", "json", "--junit", tmp_path / "junit.xml", "--check")
    outcomes = json.loads(done.stdout)
    assert [outcome["case"] for outcome in outcomes] == [
        str(folder / name) for name in ("a.toml", "b.toml", "north/c.TOML")
    ]
    assert [outcome.get("verdict") for outcome in outcomes] == ["pass", None, "fail"]
    assert "b.toml:2  colour" in outcomes[1]["error"]
    assert "b.toml:2  colour" in done.stderr
    assert done.exit_code == 2
    tests = ElementTree.parse(tmp_path / "junit.xml").findall(".//testcase")
    assert [test[0].tag for test in tests] == ["system-out", "error", "failure"]


def test_the_summary_has_the_worst_first_and_the_highest_status_wins(folder):
    done = cli("run", folder, "--jobs", 1)
    assert [line.split()[-1] for line in done.stdout.splitlines()[4:] if line.endswith(("PASS", "FAIL", "ERROR"))][
        -3:
    ] == ["ERROR", "FAIL", "PASS"]
    assert max(map(len, done.stdout.splitlines())) <= 80
    (folder / "b.toml").unlink()
    assert [cli("run", folder, "--jobs", 1, *check).exit_code for check in ([], ["--check"])] == [0, 1]


def test_the_bytes_do_not_depend_on_the_workers(folder):
    assert len({cli("run", folder, "--format", "csv", "--jobs", jobs).stdout for jobs in (1, 3)}) == 1


def test_a_kind_takes_several_files_and_run_always_gives_a_list(folder):
    assert len(json.loads(cli("custom", folder / "a.toml", RAILWAY, "--format", "json", "--jobs", 1).stdout)) == 2
    assert cli_json("run", RAILWAY) == [cli_json("durability", RAILWAY)]


def test_an_empty_folder_is_not_a_pass(tmp_path):
    assert cli("run", tmp_path, "--check").exit_code == 2


def test_every_shipped_case_that_the_docs_do_not_run_runs():
    pages = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    paths = [path for path in CASES.glob("*.toml") if not re.search(rf"\$ tunnelrel \S+ cases/{path.name}", pages)]
    done = cli("run", *paths, "--format", "csv", "--jobs", 1)
    assert done.exit_code == 0, done.stderr
    assert {row["case"] for row in csv.DictReader(io.StringIO(done.stdout))} == set(map(str, paths))


@pytest.mark.parametrize("option", ["--output", "--junit"])
@pytest.mark.parametrize("target", ["in-service.toml", "in-service-survey.csv", "link.csv"])
def test_an_output_never_overwrites_an_input(tmp_path, option, target):
    for name in ("in-service.toml", "in-service-survey.csv"):
        shutil.copy(CASES / name, tmp_path)
    (tmp_path / "link.csv").symlink_to(tmp_path / "in-service-survey.csv")
    before = (tmp_path / target).read_bytes()
    assert cli("run", tmp_path, "--format", "csv", option, tmp_path / target).exit_code == 2
    assert (tmp_path / target).read_bytes() == before


def test_a_failed_run_leaves_the_old_output_whole(tmp_path):
    (tmp_path / "out.json").write_text("old")
    assert cli("durability", RAILWAY, "--seed", "x", "--output", tmp_path / "out.json").exit_code == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.json", "old")]


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "custom", CASES / "custom-decay.toml"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def busy_workers(process):
    """The batch's workers, once they have had time enough to finish some cases."""
    while process.poll() is None:
        workers = [child for child in psutil.Process(process.pid).children() if child.cpu_times().user > 1.6]
        if workers:
            return workers
        time.sleep(0.05)
    raise AssertionError("The batch ended too soon.")


def start(*arguments):
    return subprocess.Popen(
        [*COMMAND, "run", *arguments, "--jobs", "2", "--format", "json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def test_ctrl_c_keeps_what_finished(tmp_path):
    process = start(many(tmp_path, 1500))
    workers = busy_workers(process)
    os.killpg(process.pid, signal.SIGINT)
    out, err = process.communicate(timeout=60)
    assert process.returncode == 130
    assert {outcome.get("error") for outcome in json.loads(out)} == {None, "Not run: interrupted."}
    assert "Traceback" not in err
    assert not any(worker.is_running() for worker in workers)


def test_a_killed_worker_loses_no_case(tmp_path):
    process = start(many(tmp_path, 6), "--method", "mc", "--samples", "5e6")
    busy_workers(process)[0].kill()
    out, _ = process.communicate(timeout=120)
    assert [outcome["verdict"] for outcome in json.loads(out)] == ["fail"] * 6


def test_shell_completion_offers_commands_options_and_methods():
    def offered(*words):
        environment = {
            "_TUNNELREL_COMPLETE": "complete_bash",
            "COMP_WORDS": " ".join(("tunnelrel", *words)),
            "COMP_CWORD": str(len(words)),
        }
        return subprocess.run(COMMAND, env=os.environ | environment, capture_output=True, text=True).stdout.split()

    assert offered("dur") == ["durability"]
    assert offered("run", "--ju") == ["--junit"]
    assert offered("run", "--method", "sub") == ["subset", "subset-hw"]
    assert set(METHODS) == set(methods.METHODS)

"""``batch``: many problems, one table."""

import csv
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import intmargin as im
from intmargin.cli import batch
from intmargin.cli.batch import _solve
from tests.commands import ENVIRONMENT, PROGRAM, path_of, refusal, run


def test_one_bad_file_does_not_stop_the_rest(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("=bad.toml").write_text("[system\n")
    files = [path_of("two_carts"), "=bad.toml", "absent.toml", path_of("unstable_nominal")]
    outcome = run("batch", *files, path_of("bus"), "--csv", "table.csv", "--threads", 2)
    assert (outcome.status, outcome.err) == (2, "")
    assert outcome.out.startswith("margin of 5 problems: 2 converged, 2 error, 1 nominal_unstable.")
    assert f"The least proved margin is 0, in {files[-1]}." in outcome.out
    rows = list(csv.DictReader(Path("table.csv").read_text().splitlines()))
    assert [row["file"] for row in rows[1:3]] == ["'=bad.toml", "absent.toml"]
    assert "line 1" in rows[1]["answer"]
    assert float(rows[4]["lower"]) < 0.9887712283 < float(rows[4]["upper"]) + 1e-9


def test_files_with_like_names_each_keep_their_certificate(tmp_path):
    files = [tmp_path / name for name in ("a.toml", "more/a.toml", "a.2.toml")]
    (tmp_path / "more").mkdir()
    for path, name in zip(files, ("two_carts", "bus", "time_constant"), strict=True):
        shutil.copy(path_of(name), path)
    options = ["--analysis", "check", "--threads", 1, "--certificates", tmp_path / "proofs"]
    outcome = run("batch", *files, "--json", *options)
    rows = outcome.json["results"]
    assert (outcome.status, [row["verdict"] for row in rows]) == (
        1,
        ["stable", "unstable", "stable"],
    )
    assert all(im.verify(row["certificate"], im.load(row["file"])).valid for row in rows)


def die_on_the_bus(analysis, document, *rest):
    if "bus" in document["title"]:
        os._exit(1)
    return _solve(analysis, document, *rest)


def test_a_file_that_kills_its_worker_does_not_stop_the_rest(monkeypatch):
    monkeypatch.setattr(batch, "_solve", die_on_the_bus)
    outcome = run("batch", path_of("bus"), path_of("two_carts"), "--threads", 1, "--json")
    lost, kept = outcome.json["results"]
    assert (outcome.status, lost["status"], kept["status"]) == (3, "error", "converged")
    assert "its worker failed" in lost["answer"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--norm 2", "--analysis radius"),
        ("--threads 0", "threads"),
        ("--tol 7", "tol"),
        ("--method newtn", "did you mean 'newton'"),
        ("--region decoy=1", "did you mean 'decay'"),
        ("--analysis margins", "did you mean 'margin'"),
    ],
)
def test_a_bad_option_is_refused_once(options, cause):
    assert cause in refusal("batch", path_of("bus"), path_of("two_carts"), *options.split())


def test_the_table_may_not_overwrite_a_problem(tmp_path):
    path = shutil.copy(path_of("bus"), tmp_path)
    assert "overwrite" in refusal("batch", path, "--csv", path)


def test_warnings_and_missing_bounds_are_shown(tmp_path):
    (tmp_path / "p.toml").write_text(
        'parameters.k.range = [1, 2]\nsystem.plant = "k*(s - 1)/((s - 1)*(s + 2))"'
    )
    files = [tmp_path / "p.toml", tmp_path / "absent.toml"]
    text = run("batch", *files, "--threads", 1, "--csv", tmp_path / "t.csv").out
    assert f"Note: {files[0]}: A factor outside the region cancels" in text
    assert "Nothing is proved of the files without bounds." in text
    assert "cancels" in next(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))["notes"]


def test_a_closed_pipe_does_not_cost_the_table(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*PROGRAM, "batch", path_of("two_carts"), "--csv", tmp_path / "t.csv"]
    subprocess.run(command, stdout=writer, env=ENVIRONMENT | {"PYTHONUNBUFFERED": "1"})
    os.close(writer)
    assert "converged" in (tmp_path / "t.csv").read_text()

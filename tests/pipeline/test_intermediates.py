"""Large files are deleted once they have been used, and come back without disturbing the rest."""

import json
import re

import pytest

from exosnap.cli import main
from exosnap.provenance.record import RESULTS, new_record, write_records
from projects import FINISHED, run, stamps, write_config

HOME = f"results/{FINISHED}"
TEMPORARY = r"grid\.npz|calibrated/|batches/"


def jobs_of(folder, *more):
    """Run the configuration, and name the jobs that wrote a log."""

    def logs():
        return {log.stem: log.stat().st_mtime_ns for log in (folder / HOME / "logs").iterdir()}

    before = logs()
    run(folder / "c.yaml", folder, *more)
    names = (name for name, time in logs().items() if before.get(name) != time)
    return {re.sub(r"^calibrate.*", "calibrate", name) for name in names}


def add_keys(folder, **keys):
    with (folder / "c.yaml").open("a") as file:
        file.writelines(f"{key}: {json.dumps(value)}\n" for key, value in keys.items())


def test_they_are_gone_and_the_frames_stay(finished):
    names = set(stamps(finished))
    assert not [name for name in names if re.search(TEMPORARY, name)]
    assert {f"{FINISHED}/registered.fits", f"{FINISHED}/psf.fits"} <= names


def test_a_simulated_example_keeps_no_frames(tmp_path):
    said = run(write_config(tmp_path / "c.yaml", {"x": {"example": "hr8799"}}), tmp_path, "-n")
    removed = re.findall("Would remove temporary output results/x/(.*)", said.stdout)
    assert {"registered.fits", "simulated/n0001.fits"} <= set(removed)
    assert all(name.endswith((".fits", ".npz")) for name in removed)


def test_another_method_repeats_no_tuning_fit_or_injection(copy):
    add_keys(copy, methods=["whole", "median"])
    own = {f"median-{step}" for step in ("sweep", "batches-1", "stack", "inject", "limits")}
    assert jobs_of(copy) == {"grid", "candidates", "comparison", "configuration", "page", *own}
    assert not (copy / HOME / "grid.npz").exists()
    assert main(["verify", str(copy)]) == 0
    assert jobs_of(copy) == set()


def test_asking_for_them_later_makes_only_them(copy):
    before = stamps(copy)
    assert jobs_of(copy, "--keep-intermediates") == {"calibrate", "grid", "whole-batches-1"}
    new = stamps(copy).items() - before.items()
    assert len(new) == 6
    assert all(re.search(TEMPORARY, name) for name, _ in new)
    assert jobs_of(copy) == set(), "they must not look newer than what was made from them"
    assert main(["verify", str(copy)]) == 0


@pytest.fixture
def changed_behind(copy):
    """The grid's record says that it was made anew, and differently, before it was deleted."""
    path = copy / HOME / "provenance/grid.npz.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"sha256": "0" * 64}))
    return copy


def test_a_deleted_file_that_was_another_is_noticed(changed_behind, capsys):
    assert main(["verify", str(changed_behind)]) == 1
    assert f"{HOME}/grid.npz has changed since" in capsys.readouterr().out
    planned = run(changed_behind / "c.yaml", changed_behind, "--dry-run").stdout
    assert "rule search:" in planned


def test_a_deleted_file_needs_its_record(copy, capsys):
    (copy / HOME / "provenance/grid.npz.json").unlink()
    assert main(["verify", str(copy)]) == 1
    assert f"{HOME}/grid.npz is missing" in capsys.readouterr().out


@pytest.mark.parametrize(("params", "status"), [("1", 0), ("2", 1)])
def test_a_copy_counts_only_if_it_was_made_in_the_same_way(tmp_path, monkeypatch, params, status):
    """The second grid has other bytes, as when another version of a library made it."""

    def make(step, name, text, params, inputs):
        (path := RESULTS / "s" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        record = new_record(step, f"exosnap.pipeline.steps.reduce:{step}", params, inputs)
        write_records(record, [path], remade=step == "grid")
        return path

    monkeypatch.chdir(tmp_path)
    make("search", "search.yaml", "found", "null", [make("grid", "grid.npz", "a", "1", [])])
    grid = make("grid", "grid.npz", "b", params, [])
    assert main(["verify"]) == status
    grid.write_text("a")
    assert main(["verify"]) == 1
    grid.unlink()
    assert main(["verify"]) == status

"""What the commands say and write."""

import pytest

from commands import exosnap
from exosnap.cli import main
from exosnap.config.load import load_config
from projects import write_config, write_sequence


def test_a_folder_of_other_files_gives_no_blank_configuration(tmp_path, capsys):
    (tmp_path / "night.tar").write_bytes(b"frames")
    assert main(["init", str(tmp_path), "-o", str(tmp_path / "night.yaml")]) == 1
    assert "night.tar" in capsys.readouterr().err
    assert not (tmp_path / "night.yaml").exists()


def test_a_new_project_gets_the_model_and_is_told_so(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == 0
    assert "only a model" in capsys.readouterr().out
    assert "pixel_scale" in (tmp_path / "config.yaml").read_text()


@pytest.fixture
def keys(tmp_path):
    return write_sequence(tmp_path / "d")[1]


def test_run_refuses_before_any_job_and_without_a_traceback(tmp_path, keys):
    config = write_config(tmp_path / "c.yaml", {"bad": keys | {"center": [80, 3]}})
    done = exosnap("run", config, "--directory", tmp_path)
    assert done.returncode == 1
    assert done.stderr.count("outside the frame") == 1
    assert "sequences.bad" in done.stderr
    assert "Traceback" not in done.stderr + done.stdout
    assert not (tmp_path / "results").exists()


def test_check_says_what_it_understood(tmp_path, capsys, keys):
    assert main(["check", str(write_config(tmp_path / "c.yaml", {"s": keys}))]) == 0
    text = capsys.readouterr().out
    assert all(fact in text for fact in ("12 of 65 × 65", "-28.00 to 42.00", "3.60 px", "whole"))


def test_check_on_a_terminal_without_unicode(tmp_path, keys, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    done = exosnap("check", write_config(tmp_path / "c.yaml", {"β Pic": keys}))
    assert (done.returncode, done.stdout[:5]) == (0, "? Pic")


def test_init_writes_a_valid_configuration_and_never_overwrites(tmp_path, capsys):
    path = tmp_path / "new.yaml"
    assert main(["init", str(path)]) == 0
    assert list(load_config(path).sequences) == ["my star"]
    path.write_text("mine")
    assert main(["init", str(path)]) == 1
    assert path.read_text() == "mine"

"""A file is written whole or not at all."""

import pytest

from exosnap.core.errors import InputError
from exosnap.io.atomic import atomic_write, write_text


def test_failed_write_leaves_the_old_file(tmp_path):
    def interrupted():
        with atomic_write(tmp_path / "a") as stream:
            stream.write(b"half")
            raise OSError

    (tmp_path / "a").write_text("old")
    with pytest.raises(OSError, match=r"^$"):
        interrupted()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_job_cannot_finish_a_file_once_its_run_has_ended(tmp_path, monkeypatch):
    (mark := tmp_path / "run").touch()
    monkeypatch.setenv("EXOSNAP_RUN", str(mark))
    write_text(tmp_path / "product", "first")
    with pytest.raises(InputError, match="has ended"), atomic_write(tmp_path / "product"):
        mark.unlink()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["first"]

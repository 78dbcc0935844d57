"""`exosnap init` on a folder in which it finds no frames."""

from exosnap.cli import main


def test_a_folder_of_other_files_gives_no_blank_configuration(tmp_path, capsys):
    (tmp_path / "night.tar").write_bytes(b"frames")
    assert main(["init", str(tmp_path), "-o", str(tmp_path / "night.yaml")]) == 1
    assert "night.tar" in capsys.readouterr().err
    assert not (tmp_path / "night.yaml").exists()


def test_a_new_project_gets_the_model_and_is_told_so(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == 0
    assert "only a model" in capsys.readouterr().out
    assert "pixel_scale" in (tmp_path / "config.yaml").read_text()

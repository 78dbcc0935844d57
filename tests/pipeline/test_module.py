"""The workflow as a module of another, in the layout that snakedeploy writes."""

import re
from pathlib import Path

import pytest
import yaml

from commands import exosnap, snakemake
from exosnap.core.errors import InputError
from projects import table, write_config, write_sequence, write_small

ROOT = Path(__file__).parents[2]
SNAKEFILE = """
configfile: "config/config.yaml"

module exosnap:
    snakefile: "{root}/workflow/Snakefile"
    config: config
    {more}

use rule * from exosnap as exo_*

use rule grid from exosnap as exo_grid with:
    threads: 2

shell.prefix("export MINE=kept; ")

rule mine:
    input: rules.exo_all.input
    output: "mine.txt"
    shell: "echo $MINE > {{output}}"
"""


def deployed(folder, *arguments, more=""):
    (folder / "workflow").mkdir(exist_ok=True)
    text = SNAKEFILE.format(root=ROOT, more=more)
    (folder / "workflow/Snakefile").write_text(text)
    return snakemake("--cores", 2, *arguments, cwd=folder)


@pytest.fixture
def keys(tmp_path):
    (tmp_path / "config").mkdir()
    return write_small(tmp_path / "data") | {"outer_radius": "24 px"}


def test_a_module_reduces_its_own_configuration(tmp_path, keys):
    config = write_config(tmp_path / "config/config.yaml", {51: keys})
    config.write_text(config.read_text() + "defaults: {epoch: 2013-02-01, magnitude: 1e1}\n")
    done = deployed(tmp_path, "mine.txt")
    assert done.returncode == 0, done.stderr
    assert [row["sequence"] for row in table(tmp_path / "results/survey.csv")] == ["51"]
    assert float(table(tmp_path / "results/51/orbitize.csv")[0]["epoch"]) == 56324
    assert (tmp_path / "mine.txt").read_text() == "kept\n"
    assert "grid, on 2 thread(s)" in (tmp_path / "results/51/logs/grid.log").read_text()
    memory = dict(re.findall(r"rule exo_(\w+):.*?mem_mb=(\d+)", done.stderr, re.DOTALL))
    assert int(memory["sweep"]) > int(memory["page"]), "a renamed rule keeps its estimate"
    assert exosnap("verify", tmp_path).returncode == 0


def test_a_prefix_is_refused(tmp_path, keys):
    write_config(tmp_path / "config/config.yaml", {"s": keys})
    done = deployed(tmp_path, "-n", more='prefix: "planets"')
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "'prefix'" in done.stderr


class TestConfiguration:
    @pytest.fixture(autouse=True)
    def _in_the_project(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)

    def load(self, text, section=None):
        from exosnap.config.module import load_module_config

        (file := Path("config/config.yaml").absolute()).write_text(text)
        keys = yaml.safe_load(text)
        return load_module_config(keys[section] if section else keys, [file])

    @pytest.mark.parametrize("start", ["", "../"])
    def test_paths_start_from_the_project_or_from_the_file(self, keys, start):
        config = self.load(f"sequences: {{s: {{science: {start}data/n*.fits}}}}")
        assert config.sequences["s"].sources.science == (Path("data/n9.fits"),)

    def test_paths_that_lead_to_frames_from_both_are_refused(self, keys, tmp_path):
        write_sequence(tmp_path / "config/data")
        with pytest.raises(InputError, match="absolute paths"):
            self.load("sequences: {s: {science: data/n9.fits}}")

    def test_a_section_is_read_as_it_is_written(self, keys):
        text = "other: 1\nplanets: {sequences: {s: {science: data/n9.fits, angle_offset: 010}}}"
        spec = self.load(text, "planets").sequences["s"]
        assert spec.registration.schedule.angle_offset_deg == 10

    def test_no_configuration_is_not_the_example(self, keys):
        with pytest.raises(InputError, match="'sequences' is missing"):
            self.load("{}")

"""What a person sees of a run: its progress, and its answers."""

import io
import json
import re
from collections import Counter
from pathlib import Path

import pytest
import yaml

from exosnap.pipeline.answers import answers
from exosnap.pipeline.display import Display
from exosnap.pipeline.progress import Progress, Task
from projects import FINISHED, PIXEL_MAS, PLANET, run, table, write_config


def test_a_run_prints_its_answer_and_keeps_the_log_in_a_file(copy):
    (copy / "results" / FINISHED / "comparison.png").unlink()
    done, again = (run(copy / "c.yaml", copy) for _ in range(2))
    assert "rule" not in done.stderr
    assert "rule comparison:" in Path(re.search("log: (.*)", done.stderr)[1]).read_text()
    assert (again.stdout, again.stderr) == (done.stdout, "exosnap: all is up to date.\n")

    mas, pa, contrast = map(float, re.findall(r"(\S+) \+/-", done.stdout)[:3])
    assert (mas / PIXEL_MAS, pa, contrast) == pytest.approx(PLANET, rel=0.1)
    limit, place = re.search(r"(\S+) at (\d+) mas\n", done.stdout).groups()
    rows = table(copy / "results" / FINISHED / "whole/contrast.csv")
    row = min(rows, key=lambda row: abs(float(row["separation_mas"]) - int(place)))
    assert float(limit) == pytest.approx(float(row["contrast"]), rel=0.05)
    assert Path(re.search("Report: (.*)", done.stdout)[1]).is_file()


def write_summaries(count, **changes):
    for k in range(count):
        source = dict.fromkeys(("separation_mas", "pa_deg", "contrast"), 1.0)
        source |= {f"{key}_error": None for key in source} | {"sigma": k / 50}
        summary = {"calibrated": True, "methods": ["whole"], "candidates": [source] * (k > 0)}
        summary |= {"limit": [[100, None], [200, 1e-4]], "warnings": ["Common.", f"Own {k}."]}
        Path(f"results/s{k}").mkdir(parents=True)
        Path(f"results/s{k}/summary.json").write_text(json.dumps(summary | changes))
    return answers([f"s{k}" for k in range(count)], Path("results"))


def test_a_survey_fits_on_a_screen_with_its_strongest_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = write_summaries(500)
    assert len(lines) < 40
    assert "Of 500 sequences, 250 have a candidate above 5 sigma." in lines
    assert lines[3].split()[:3] == ["s499", "1", "10.0"]
    assert [line for line in lines if "Common." in line] == ["Warning (500 sequences): Common."]


def test_text_stays_text_and_no_flux_passes_for_a_contrast(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "\n".join(write_summaries(2, warnings=["[red]β\x1b[2J {0} %s"], calibrated=False))
    assert r"[red]β\x1b[2J {0} %s" in text
    assert "contrast" not in text


class Night:
    """100 jobs on two cores, each of which takes 7 s, though 1 s was guessed."""

    def __init__(self):
        self.now = 0.0
        tasks = {k: Task("sweep", f"s{k}", "loci", 1.0) for k in range(100)}
        self.progress = Progress(tasks, 2, lambda: self.now)

    def rounds(self):
        for first in range(0, 100, 2):
            for job in (first, first + 1):
                self.progress.start(job, 1)
            self.now += 7
            yield
            for job in (first, first + 1):
                self.progress.finish(job)


def test_the_time_left_is_learnt_from_the_first_jobs():
    night = Night()
    for _ in night.rounds():
        if 7 < night.now < 300:
            fraction, left = night.progress.outlook()
            assert left == pytest.approx(350 - night.now, abs=3)
            assert fraction == pytest.approx(night.now / 350, abs=0.01)


@pytest.mark.parametrize("terminal", [False, True])
def test_a_terminal_gets_one_line_and_a_file_a_few(terminal, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    night, stream = Night(), io.StringIO()
    stream.isatty = lambda: terminal
    display = Display(night.progress, named=True, stream=stream)
    for _ in night.rounds():
        display.draw()
    display.close()
    text = stream.getvalue()
    assert re.search(r" 5\d%.*about 3 min left: tuning \(loci\), s[45]\d", text)
    assert (text.count("\n"), "\r" in text) == ((0, True) if terminal else (9, False))


def test_a_long_dry_run_counts_the_jobs_that_it_would_list(copy):
    """One sequence is finished, one is refused, and the new ones are of two kinds."""
    keys = yaml.safe_load((copy / "c.yaml").read_text())["sequences"][FINISHED]
    new = {f"s{k}": keys | ({"psf": None} if k % 4 else {}) for k in range(40)}
    config = write_config(
        copy / "c.yaml", {FINISHED: keys, **new, "s7": keys | {"center": [99, 9]}}
    )
    short, full = (run(config, copy, "--dry-run", *more) for more in ([], ["--verbose"]))
    listed = Counter(re.findall(r"(?m)^(?:local)?rule (\w+):", full.stdout))
    counted = {
        name: int(count) for name, count in map(str.split, short.stdout.strip().splitlines())
    }
    assert counted == {**listed, "total": listed.total()}
    assert (listed["page"], listed["psf"]) == (39, 10)
    assert "sequences.s7" in short.stderr

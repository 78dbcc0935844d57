"""Many sequences, from a sheet, of which some are bad."""

from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

from commands import exosnap, snakemake
from projects import PIXEL_MAS, PLANET, stamps, table, write_config, write_small

FORMULA = "=1+1 <B>&amp;"


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """One sequence is refused before any job, and one fails only when its pixels are read."""
    folder = tmp_path_factory.mktemp("survey")
    keys = write_small(folder / "d")
    fits.writeto(folder / "blank.fits", np.zeros((12, 65, 65), np.float32))
    rows = [
        "name,science,center",
        "blank,blank.fits,",
        f"{FORMULA},d/n9.fits,",
        "off,d/n9.fits,80 3",
        "<results>,d/n9.fits,",
    ]
    (folder / "sheet.csv").write_text("\n".join(rows))
    config = write_config(folder / "c.yaml", {}, sheet="sheet.csv", defaults=keys)
    root = Path(__file__).parents[2]
    return folder, snakemake("--cores", 1, "--directory", folder, "--configfile", config, cwd=root)


def test_bad_sequences_stop_no_other_and_are_named(survey):
    folder, done = survey
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    rows = {row["sequence"]: row for row in table(folder / "results/survey.csv")}
    assert "outside the frame" in rows["off"]["cause"]
    assert "cannot name a folder" in rows["<results>"]["cause"]
    assert "no frame is left" in rows["blank"]["cause"]
    good = rows[f"'{FORMULA}"]
    assert (good["status"], good["above_5_sigma"]) == ("done", "1")
    assert float(good["best_separation_mas"]) == pytest.approx(PLANET[0] * PIXEL_MAS, abs=4)
    page = (folder / "results/survey.html").read_text()
    assert "<B>" not in page
    assert all(text in page for text in ("&lt;B&gt;&amp;amp;", "outside the frame", "no frame is"))


def test_mending_the_sheet_clears_the_failures_and_keeps_what_was_done(survey):
    folder, before = survey[0], stamps(survey[0])
    (folder / "sheet.csv").write_text(f"name,science\n{FORMULA},d/n9.fits")
    assert exosnap("run", "c.yaml", cwd=folder).returncode == 0
    assert [row["status"] for row in table(folder / "results/survey.csv")] == ["done"]
    changed = {name for name, stamp in stamps(folder).items() if before[name] != stamp}
    assert changed == {"survey.csv", "survey.html"}

"""Many sequences, from a sheet, of which some are bad."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

from exosnap.config.load import load_config
from exosnap.core.errors import InputError
from projects import PIXEL_MAS, PLANET, exosnap, stamps, table, write_config, write_sequence

FORMULA = "=1+1 <B>&amp;"
CLEAN = "name,science,angle_offset,distance (pc),center\nHD 1,d/n9.fits,30.5,19.6,32 32\n"


def sheet_config(folder, content, **defaults):
    (folder / "sheet.csv").write_bytes(content)
    return write_config(folder / "c.yaml", {}, sheet="sheet.csv", defaults=defaults)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("distance (pc),center", "DISTANCE (PC),CENTER,REMARKS").encode(),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        b"My survey;;;\r\n;;;\r\nName;Science;Angle offset;Distance [pc];Center;Notes\r\n"
        b"HD 1;d/n9.fits;30,5;19,6;32 32;caf\xe9\r\n;;;\r\n",
        b'sequence,science,angle_offset,distance,center\n"HD 1",d/n9.fits,30.5,19.6 pc,"32, 32"',
    ],
)
def test_sheet_however_it_was_saved(tmp_path, content):
    (tmp_path / "d").mkdir()
    config = load_config(sheet_config(tmp_path, content, angle_offset=7, bin=2))
    spec = config.sequences["HD 1"]
    assert [path.name for path in spec.sources.science] == ["n9.fits"]
    assert (spec.registration.schedule.angle_offset_deg, spec.registration.bin) == (30.5, 2)
    assert (spec.limits.host.distance_pc, spec.calibration.center) == (19.6, (32, 32))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"name,sciense\na,b\n", "Did you mean 'science'"),
        (b"name,science\na,b\na,c\n", "line 3: 'a' comes twice"),
        (b"star,science\na,b\n", "no row of headings"),
    ],
)
def test_bad_sheet_is_named(tmp_path, content, words):
    with pytest.raises(InputError, match=f"sheet.csv.*{words}"):
        load_config(sheet_config(tmp_path, content))


def test_a_date_is_read_or_refused_but_never_misread(tmp_path):
    dates = ["2013-02-01", "2013/02/01", "1 Feb 2013", "56324", "41306", "01/02/2013"]
    rows = [f"s{k},n.fits,{date}" for k, date in enumerate(dates)]
    config = load_config(sheet_config(tmp_path, "\n".join(["name,science,epoch", *rows]).encode()))
    assert [each.catalogue.epoch_mjd for each in config.sequences.values()] == [56324] * 4
    assert list(config.refused) == ["s4", "s5"]


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """One sequence is refused before any job, and one fails only when its pixels are read."""
    folder = tmp_path_factory.mktemp("survey")
    keys = write_sequence(folder / "d")[1]
    fits.writeto(folder / "blank.fits", np.zeros((12, 65, 65), np.float32))
    rows = [
        "name,science,center",
        "blank,blank.fits,",
        f"{FORMULA},d/n9.fits,",
        "off,d/n9.fits,80 3",
        "<results>,d/n9.fits,",
    ]
    config = sheet_config(folder, "\n".join(rows).encode(), **keys)
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--directory", folder]
    root = Path(__file__).parents[2]
    done = subprocess.run(
        [*command, "--configfile", config], cwd=root, capture_output=True, text=True
    )
    return folder, done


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

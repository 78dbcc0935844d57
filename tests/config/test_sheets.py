"""Survey sheets as spreadsheets save them."""

import pytest

from exosnap.config.load import load_config
from exosnap.core.errors import InputError
from projects import write_config


@pytest.fixture
def read(tmp_path):
    def load(text):
        (tmp_path / "sheet.csv").write_text(text, encoding="utf-8")
        defaults = {"science": "n.fits", "magnitude": 7}
        return load_config(
            write_config(tmp_path / "c.yaml", {}, sheet="sheet.csv", defaults=defaults)
        )

    return load


@pytest.mark.parametrize(
    "text",
    [
        "name,distance,magnitude\n,pc,mag\na,19.6,3.45\nb,1250,",
        "name,distance,magnitude\nunits,[kpc],-\na,0.0196,3.45\nb,1.25,",
        "name,distance,magnitude\n#,pc,\na,19.6,3.45\nb,1250,",
        "name,distance (pc),magnitude (mag)\n,-,-\na,19.6,3.45\nb,1250,NaN",
        "name,distance (pc),magnitude,psf\na,19.6,3.45,n/a\nb,1250,#N/A,-",
        ",name,distance (pc),magnitude\n,a,19.6,3.45\n,# c,1,1\n,b,1250,",
        "notes,name,distance (pc),magnitude\n,a,19.6,3.45\n,b,1250,",
        ",name,distance (pc),magnitude\n0,a,19.6,3.45\n1,b,1250,",
        'name,notes,distance (pc),magnitude\na,"cloud;\nname;wind",19.6,3.45\nb,,1250,',
        'name,notes,distance (pc),magnitude\na,"cloud\n# c,,1,1",19.6,3.45\nb,,"1,250.0",',
        "name;distance (pc);magnitude\na;19,6;3.450\nb;1.250,0;\nTotal;1269,6;3,45",
    ],
)
def test_a_sheet_reads_as_a_clean_one(read, text):
    config = read(text)
    hosts = {name: each.limits.host for name, each in config.sequences.items()}
    found = {name: (host.distance_pc, host.magnitude) for name, host in hosts.items()}
    assert (found, config.refused) == ({"a": (19.6, 3.45), "b": (1250, 7)}, {})
    assert not config.sequences["a"].sources.psf


@pytest.mark.parametrize(
    ("heading", "dates"),
    [
        ("epoch", ("14/02/2013", "01/02/2013")),
        ("epoch", ("2/14/2013", "2/1/2013")),
        ("epoch", ("14.02.2013", "01.02.2013")),
        ("epoch", ("2/14/13 12:00 AM", "2/1/13 0:00")),
        ("epoch", ("14-Feb-13", '"Feb 1, 2013"')),
        ("epoch (dd/mm/yyyy)", ("2013-02-14", "01/02/2013")),
        ("epoch (MJD)", ("56337", "56324")),
    ],
)
def test_the_whole_column_settles_a_date(read, heading, dates):
    config = read("name,{}\na,{}\nb,{}".format(heading, *dates))
    assert [each.catalogue.epoch_mjd for each in config.sequences.values()] == [56337, 56324]


@pytest.mark.parametrize("others", [("03/04/2013", "2013-02-14"), ("14/02/2013", "2/14/2013")])
def test_a_date_that_the_column_leaves_in_doubt_is_refused(read, others):
    config = read("name,epoch\na,01/02/2013\nb,{}\nc,{}".format(*others))
    assert "could be 2013-01-02 or 2013-02-01" in config.refused["a"]
    assert config.sequences["c"].catalogue.epoch_mjd == 56337


def test_thousands_are_not_guessed(read):
    config = read("name;star_flux;angle_offset\na;9.800;30,5")
    assert "line 2: star_flux: the mark in '9.800'" in config.refused["a"]


def test_the_unit_of_a_column_of_tables_is_theirs(read):
    config = read("name,angles.column,angles\n,,rad\na,2,log.csv")
    table = config.sequences["a"].registration.schedule.angles
    assert (table.file.name, table.column, table.unit) == ("log.csv", 2, "rad")


def test_words_that_are_values_stay_values(read):
    config = read("name,sky_method,target\nNA,none,s\nTotal,mean,h")
    assert [each.calibration.sky_method for each in config.sequences.values()] == ["none", "mean"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,science\n,night\na,b", "line 2: the row has no name"),
        ('name,notes\na,"cloud\nb,clear\n', "line 2: a quote"),
        ("name,distance (pc)\n,kpc\na,1", "line 2: 'distance' is in pc"),
    ],
)
def test_a_sheet_that_would_be_misread_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)

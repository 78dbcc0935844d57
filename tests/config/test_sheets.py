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

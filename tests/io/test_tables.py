"""The column that a heading names is read, however its file was saved, or the file is refused."""

import bz2
import gzip
from types import SimpleNamespace

import numpy as np
import pytest
from astropy.io import fits

from exosnap.config.curves import read_transmission
from exosnap.config.specs import ObservationSpec
from exosnap.contrast.physical import isochrone
from exosnap.core.errors import InputError
from exosnap.instruments.facts import Layout
from exosnap.io.tables import Table, in_microns, read_column
from exosnap.registration.choices import ScheduleSpec
from exosnap.registration.schedule import read_schedule
from projects import calibrated, write_sequence

ANGLES = [-20.5, -10.25, 11.5]
THREE_FRAMES = SimpleNamespace(
    layout=Layout(frames=3, channels=1, size=(9, 9)),
    timing=SimpleNamespace(start_mjd=(), duration_s=None),
)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="t.csv", **keys):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return Table(tmp_path / name, **keys)

    return save


def schedule(table, **more):
    return read_schedule({"cube": THREE_FRAMES}, ScheduleSpec(angles=table, **more))


@pytest.mark.parametrize(
    "text",
    [
        "frame;angle;temperature\n1;-20,5;11.250\n2;-10,25;11.125\n3;11,5;11.375",
        "frame;angle;temperature\n1;-20,500;11.25\n2;-10,250;11.5\n3;11,500;11.75",
        "frame;angle;temperature\n1;-20.500;11,25\n2;-10.250;11,5\n3;11.500;11,75",
        "frame\tangle\ttemperature\n1\t-20,5\t11.250\n2\t-10,25\t\n3\t11,5\t11.375",
        "frame angle temperature\n1 -20,5 11.250\n2 -10,25 11.125\n3 11,5 11.375",
        'frame,angle,temperature\n1,"-20,5",11.250\n2,"-10,25",11.125\n3,"11,5",11.375',
        "frame,angle,seeing\n1,-20.5,\n2,-10.25,n/a\n3,11.5,0.8",
        "frame,angle,temperature\n1,-20.5°,11\n2,-10.25°,12\n3,11.5°,14",
        "frame,angle,pressure\n-,deg,Pa\n1,-20.5,7\n2,-10.25,7\n3,11.5,7",
        "frame,angle\n,rad\n1,-0.357792497\n2,-0.178896248\n3,0.200712864",
        "frame angle\n- rad\n----- -----\n1 -0.357792497\n2 -0.178896248\n3 0.200712864",
        "# frame angle\n# rad\n1 -0.357792497\n2 -0.178896248\n3 0.200712864",
        "angle\n(rad)\n-0.357792497\n-0.178896248\n0.200712864",
        "-0.357792497 rad\n-0.178896248 rad\n0.200712864 rad",
        ",frame,angle\n,1,-20.5\n,2,-10.25\n,3,11.5",
        'angle,note\n-20.5,"cloud,\n7,then clear"\n-10.25,"see #3"\n11.5,2',
        "Exposure,30\nfile,angle\n001.fits,-20.5\n002.fits,-10.25\n003.fits,11.5\nMean,-6.4",
        "Angles, night two, NACO\n1,-20.5\n2,-10.25\n3,11.5",
        "Angles,\n1,-20.5\n2,-10.25\n3,11.5",
        "001.fits -20.5\n002.fits -10.25\n003.fits 11.5",
        "angle notes\n-20,5 thin cloud\n-10,25\n11,5",
        "HD 1160, 2013-02-01\nframe theta\n1 -20.5\n2 -10.25\n3 11.5",
        "theta\n-20.500,\n-10.250,\n11.500,",
        "-20.5, -10.25, 11.5",
        "-20,5\n-10,25\n11,5",
        gzip.compress(b"-20.5\n-10.25\n11.5", mtime=0),
        bz2.compress(b"-20.5\n-10.25\n11.5"),
    ],
)
def test_angles_are_read(saved, text):
    assert schedule(saved(text)).angles == pytest.approx(ANGLES)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("frame,angle,x\n1,a,11\n2,b,12\n3,c,14", "line 2: column 2 angle"),
        ("frame,angle,x\n1,,11\n2,,12\n3,,14", "line 2: column 2 angle has no value"),
        ("frame;x;angle\n1;11\n2;12\n3;14", "line 2: column 3 angle has no value"),
        ("frame,angle,x\n1,-20:30:00,11\n2,-10:15:00,12\n3,11:30:00,14", "line 2"),
        ("Night\n\nframe,angle,x\n1,20,11\n2,NaN,12\n3,30,14", "line 5.*has no value"),
        ("file,angle\nn1.fits,\nn2.fits,20\nn3.fits,30", "line 2.*has no value"),
        ("frame angle x\n1 20 11\n2 12\n3 30 14", "line 3"),
        ("frame,angle,x\n1,20,11\n2,20,5,12\n3,30,14", "line 3"),
        ("angle\n20\n\n30", "line 3"),
        ("frame,theta,x\n1,20,11\n2,,12\n3,,14", "which column"),
        ("frame,angle\n1,\n2,20\n3,30", "line 2.*has no value"),
        ("frame,airmass\n1,11\n2,12\n3,14", "which column"),
        ("angle (arcmin)\n600\n700\n800", "arcmin"),
    ],
)
def test_no_other_column_is_taken_instead(saved, text, words):
    with pytest.raises(InputError, match=words):
        schedule(saved(text))


@pytest.mark.parametrize("seed", range(40))
def test_columns_keep_their_own_decimal_marks(saved, seed):
    rng = np.random.default_rng(seed)
    values = {name: rng.uniform(-180, 180, 3) for name in rng.permutation(["angle", "x", "y"])}
    digits, marks = dict(zip(values, rng.integers(1, 5, 3), strict=True)), [".", ","]
    columns = [
        [name, *(f'"{value:.{digits[name]}f}"'.replace(".", mark) for value in values[name])]
        for name, mark in zip(values, rng.choice(marks, 3), strict=True)
    ]
    text = "\n".join(map(rng.choice([*";,\t| "]).join, zip(*columns, strict=True)))
    assert schedule(saved(text)).angles == pytest.approx(values["angle"].round(digits["angle"]))


@pytest.mark.parametrize(
    "text",
    [
        "time,mjd\n02:30:00,59000.000\n02:31:00,59000.000694444\n02:32:00,59000.001388889",
        "frame,time\n,min\n1,10\n2,11\n3,12",
        "time (ms)\n0\n60000\n120000",
        'frame,time\n1,940.5\n2,"1,000.5"\n3,"1,060.5"',
        "frame;time\n1;940,5\n2;1 000,5\n3;1.060,5",
    ],
)
def test_times_are_read(saved, text):
    found = schedule(saved("0\n10\n20", "a.txt"), times=saved(text), exposure_s=30)
    assert found.smear == pytest.approx(5, rel=1e-4)


def test_thousands_are_not_guessed(saved):
    def separations(text, **keys):
        spec = ObservationSpec(transmission=saved("sep (px);transmission\n" + text, **keys))
        return read_transmission(spec, SimpleNamespace(pixel_scale_mas=1, lambda_over_d=[4]))[:, 0]

    assert separations("400,5;0,5\n1.200;1").tolist() == [400.5, 1200]
    assert separations("1;0,5\n1.200;1", decimal=",").tolist() == [1, 1200]
    for text in ("1;0,5\n1.200;1", "0,5;0,5\n1.200;1"):
        with pytest.raises(InputError, match=r"line 3.*decimals or for thousands"):
            separations(text)


def test_a_gap_counts_only_in_the_band_that_is_used(saved):
    text = "mass,age,H,L\nMjup,Myr,mag,mag\n2,10,n/a,14\n8,10,13,11"
    assert isochrone(saved(text, column="L"), 10)[1].tolist() == [14, 11]
    with pytest.raises(InputError, match="line 3"):
        isochrone(saved(text, column="H"), 10)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("wavelength (m)\n1e-6\n1.25e-6", None),
        ("lambda [Å]\n10000\n12500", None),
        ("wavelength\nA\n10000\n12500", None),
        ("10000\n12500", "Angstrom"),
        ("1e-6\n1.25e-6", "m"),
        ("1e-6\n1.25e-6", None),
        ("1000\n1250", None),
        ("A wavelength list, not M band\n1\n1.25", None),
    ],
)
def test_wavelengths_in_any_unit(saved, text, unit):
    table = saved(text, unit=unit)
    assert in_microns(read_column(table, ("wavelength",)), table) == pytest.approx([1, 1.25])


def test_wavelengths_in_doubt_are_refused_unless_the_file_has_a_unit(saved, tmp_path):
    table = saved("10000\n12500")
    with pytest.raises(InputError, match="in nm or in Angstrom"):
        in_microns(read_column(table, ()), table)
    fits.writeto(tmp_path / "w.fits", np.array([1e4, 1.25e4]), fits.Header({"BUNIT": "Angstrom"}))
    table = Table(tmp_path / "w.fits")
    assert in_microns(read_column(table, ()), table) == pytest.approx([1, 1.25])


def test_the_limit_of_size_holds_for_unpacked_text(saved):
    with pytest.raises(InputError, match="16 MB"):
        read_column(saved(gzip.compress(b"10\n" * 2**23, 1)), ())


def extension(name, **columns):
    specs = [fits.Column(key, "D", array=values) for key, values in columns.items()]
    return fits.BinTableHDU.from_columns(specs, name=name)


@pytest.mark.parametrize("form", ["table", "vector", "name", "number"])
def test_angles_in_the_cube_s_own_file(tmp_path, form):
    scene, keys = write_sequence(tmp_path / "d")
    angles, path = scene.angles - 30, "d/n9.fits"
    with fits.open(tmp_path / path, mode="append") as hdus:
        hdus.append(extension("WEATHER", humidity=np.linspace(10, 40, 12)))
        if form == "vector":
            hdus.append(fits.ImageHDU(angles, name="PARANG"))
        else:
            hdus.append(extension("LOG", seeing=np.ones(12), parang=angles))
        if form in ("name", "number"):
            hdus.append(extension("OLD", parang=-angles))
    chosen = {"name": "log", "number": 2}.get(form)
    if chosen:
        with pytest.raises(InputError, match=r"which extension.*2 LOG, 3 OLD"):
            calibrated(tmp_path, keys | {"angles": path})
    keys["angles"] = {"file": path, "extension": chosen} if chosen else path
    assert calibrated(tmp_path, keys).sequence.angles == pytest.approx(scene.angles)


@pytest.mark.parametrize(
    "column",
    [
        fits.Column("angle", "4A", array=["20", "n/a", "30"]),
        fits.Column("angle", "J", null=-999, array=[20, -999, 30]),
    ],
)
def test_a_gap_in_a_fits_table_is_refused(tmp_path, column):
    other = fits.Column("x", "D", array=[11, 12, 14])
    fits.BinTableHDU.from_columns([column, other]).writeto(tmp_path / "t.fits")
    with pytest.raises(InputError, match="row 2"):
        schedule(Table(tmp_path / "t.fits"))

"""What each instrument's own pipeline knows of its files."""

from types import SimpleNamespace

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from photutils.centroids import centroid_2dg

import natives
from exosnap import InputError
from exosnap.calibration.detector import Exposures
from exosnap.calibration.inventory import take_inventory
from exosnap.calibration.tasks import Tasks
from exosnap.config.load import load_config
from exosnap.instruments.header import Header
from exosnap.instruments.reading import ReadSpec
from exosnap.registration.schedule import read_schedule
from projects import calibrated, write_config


def planned(folder, keys, read_header=Header.read):
    spec = load_config(write_config(folder / "c.yaml", {"s": keys})).sequences["s"]
    dewarped = bool(spec.registration.distortion)
    inventory = take_inventory(spec.sources, spec.read, spec.wavelengths, dewarped, read_header)
    tasks = Tasks(inventory, spec.calibration, folder)
    return SimpleNamespace(spec=spec, inventory=inventory, tasks=tasks, notes=str(inventory.notes))


def gpi_cube(folder, history=(), **cards):
    cards |= {"INSTRUME": "GPI", "MJD-OBS": 58000.0, "ITIME": 60.0, "AVPARANG": 10.0}
    header = fits.Header(cards | {"CTYPE3": "WAVE", "CRVAL3": 1.5, "CD3_3": 0.1})
    for line in history:
        header.add_history(line)
    fits.writeto(folder / "a_spdc.fits", np.zeros((3, 9, 9), "f4"), header)
    return {"science": "a_spdc.fits"}


@pytest.mark.parametrize(
    "line",
    [
        "Running GPI_ROTATE_NORTH_UP rev $Id$",
        "Rotated by -41.20 deg to have north up",
        "Rotated by 24.50 deg to have FOV square",
    ],
)
def test_gpi_cubes_that_were_turned_are_refused(tmp_path, line):
    with pytest.raises(InputError, match=r"a_spdc.fits has been turned.*before that step"):
        planned(tmp_path, gpi_cube(tmp_path, ["Running GPI_ASSEMBLE_SPECTRAL_DATACUBE", line]))


@pytest.mark.parametrize(
    ("version", "old"), [("1.0", True), ("1.4.0", True), ("1.5.0", False), ("1.10.0", False)]
)
def test_old_gpi_pipelines_get_a_note_and_a_larger_error(tmp_path, version, old):
    found = planned(tmp_path, gpi_cube(tmp_path, DRPVER=version))
    assert ("before 1.5" in found.notes) == old
    assert found.inventory.first.optics.true_north_error_deg == pytest.approx(0.25 if old else 0.15)


def vlt_sphere(folder, north, star=16.0):
    """A cube whose angles include that true north, and the angles without it."""
    bare = np.linspace(-20, 20, 5) + 135.99
    image = np.exp(-0.2 * np.abs(natives.pixels((32, 32)) - star * (1 + 1j)) ** 2)
    files = {"science_cube": np.tile(image, (2, 5, 1, 1)), "psf_cube": np.tile(image, (2, 1, 1, 1))}
    for name, values in (files | {"science_derot": bare + north}).items():
        natives.save(folder / f"{name}.fits", values, {})
    rows = [f"{angle - 135.99},135.99,{angle + north}" for angle in bare]
    (folder / "science_frames.csv").write_text(
        "\n".join(["PARANG,PUPIL OFFSET,DEROT ANGLE", *rows])
    )
    return bare


@pytest.mark.parametrize(
    ("included", "given", "wanted"),
    [
        (0, None, -1.75),
        (-1.75, None, -1.75),
        (-1.69, None, -1.69),
        (0, -1.8, -1.8),
        (-1.69, -1.8, -1.8),
    ],
)
def test_vlt_sphere_gets_true_north_once(tmp_path, included, given, wanted):
    bare = vlt_sphere(tmp_path, included)
    found = planned(tmp_path, {"science": "science_cube.fits", "true_north": given})
    angles = read_schedule(found.inventory.science, found.spec.registration.schedule).angles
    assert angles == pytest.approx(bare + wanted)
    assert ("lack true north" in found.notes) == (included == 0)


def test_vlt_sphere_without_its_log_says_what_is_assumed(tmp_path):
    vlt_sphere(tmp_path, 0)
    (tmp_path / "science_frames.csv").unlink()
    assert "angle_offset: -1.75" in planned(tmp_path, {"science": "science_cube.fits"}).notes


@pytest.mark.parametrize("star", [16.0, 15.5])
def test_vlt_sphere_centres_on_a_pixel_or_between_four(tmp_path, star):
    vlt_sphere(tmp_path, -1.75, star)
    found = planned(tmp_path, {"science": "science_cube.fits"})
    assert found.inventory.first.star.center == (star, star)


def test_nircam_sources_lie_where_the_wcs_puts_them(real_data, tmp_path):
    offsets = 45 * np.exp(1j * np.pi / 4 * np.arange(8))
    star, grid, truth = 150 + 174j, natives.pixels((320, 320)), []
    image = sum(np.exp(-0.15 * np.abs(grid - star - each) ** 2) for each in offsets)
    image += 50 * np.exp(-0.15 * np.abs(grid - star) ** 2)
    for k, path in enumerate(sorted(real_data.glob("jwst*/jw0118400[12]*03107_*ints.fits"))):
        top, cards = fits.getheader(path), fits.getheader(path, "SCI")
        hdus = [fits.PrimaryHDU(None, top), fits.ImageHDU(image[None], cards)]
        fits.HDUList(hdus).writeto(tmp_path / f"{k}.fits")
        wcs = WCS(cards, naxis=2, fix=False)
        places = wcs.pixel_to_world((star + offsets).real, (star + offsets).imag)
        middle = wcs.pixel_to_world(star.real, star.imag)
        turn = np.exp(1j * middle.position_angle(places).rad)
        truth.append(middle.separation(places).mas * turn)
    keys = {"science": "?.fits", "center": [150, 174], "outer_radius": "55 px"}
    data = calibrated(tmp_path, keys, "registered").data
    half, mas = int(data.about.center[0]), data.about.labels.optics.pixel_scale_mas
    for frame, angle, wanted in zip(data.frames[0], data.angles, truth, strict=True):
        for guess, place in zip(np.round(offsets), wanted, strict=True):
            x, y = int(guess.real) + half, int(guess.imag) + half
            seen = guess + complex(*centroid_2dg(frame[y - 5 : y + 6, x - 5 : x + 6])) - 5 - 5j
            assert abs(-1j * seen * mas * np.exp(1j * np.radians(angle)) - place) < 1.5  # of 2800


def irdis_night(folder, *others, band="DB_K12"):
    """The plan for two science files and others of (type, filter, seconds), from headers alone."""
    cards = {}
    for k, (kind, used, seconds) in enumerate([("OBJECT", band, 16.0)] * 2 + list(others)):
        (folder / f"{k}.fits").touch()
        cards[f"{k}.fits"] = natives._sphere_cards(k, kind, 1, seconds)
        cards[f"{k}.fits"]["ESO INS COMB IFLT"] = used
    found = planned(folder, {"science": "."}, lambda p: Header(p, (1024, 2048), (cards[p.name],)))
    task, masters = next(iter(found.tasks.files.values())), found.tasks.masters
    found.dark, found.sky = (
        [int(path.stem) - 2 for path in masters[master].files] if master else []
        for master in (task.dark, task.sky)
    )
    return found


BACKGROUND = "DARK,BACKGROUND"


@pytest.mark.parametrize(
    ("others", "dark", "sky"),
    [
        ([(BACKGROUND, "DB_H23", 16), (BACKGROUND, "DB_K12", 16), ("DARK", "DB_K12", 16)], [1], []),
        ([(BACKGROUND, "DB_H23", 16), (BACKGROUND, "DB_K12", 4), ("DARK", "BB_H", 16)], [2], []),
        ([("DARK", "BB_H", 16), ("DARK", "DB_K12", 16), ("DARK", "DB_K12", 16)], [1, 2], []),
        ([("SKY", "DB_K12", 4), ("SKY", "DB_K12", 16), ("SKY", "DB_H23", 16)], [], [1]),
        ([("SKY", "DB_K12", 4), (BACKGROUND, "DB_K12", 16)], [1], []),
        ([(BACKGROUND, "DB_H23", 16)], [], []),
    ],
)
def test_irdis_backgrounds_are_kept_apart_by_type_exposure_and_filter(tmp_path, others, dark, sky):
    found = irdis_night(tmp_path, *others)
    assert (found.dark, found.sky) == (dark, sky)


NANOMETRES = {"DB_NDH23": 1667, "NB_BrG": 2170, "NB_CO": 2290, "NB_CntH": 1573, "NB_ContJ": 1213}
NANOMETRES |= {"NB_CntK1": 2091, "NB_CntK2": 2266, "NB_FeII": 1642, "NB_H2": 2124}
NANOMETRES |= {"NB_HeI": 1085, "NB_PaB": 1283}


@pytest.mark.parametrize(("band", "nm"), NANOMETRES.items())
def test_irdis_filters(tmp_path, band, nm):
    facts = irdis_night(tmp_path, ("OBJECT,FLUX", band, 4), band=band).inventory.facts
    psf = next(each for each in facts.values() if each.role == "psf")
    assert psf.optics.wavelengths_um[1] == nm / 1000
    assert 3e-3 < psf.detector.attenuation[1] < 2.5e-2  # the range of ND_2.0


def test_a_recent_nirc2_frame_is_linearised_as_an_old_one_of_as_many_electrons(tmp_path):
    found, electrons = [], np.linspace(1000, 35000, 64).reshape(8, 8)
    for date, gain in (("2022-05-01", 4), ("2024-05-01", 8)):
        cards = {"INSTRUME": "NIRC2", "ITIME": 1.0, "COADDS": 3, "DATE-BEG": f"{date}T10:00:00"}
        natives.save(tmp_path / f"{gain}.fits", 3 * electrons / gain, cards)
        found.append(Exposures(tmp_path / f"{gain}.fits", ReadSpec()).mean()[0] * gain / 3)
    np.testing.assert_allclose(found[1], found[0], rtol=1e-5)
    assert found[1][-1, -1] / 35000 == pytest.approx(1.069, abs=2e-3)


@pytest.mark.parametrize(("reads", "unit"), [(2, 1e6), (2, 1e3), (5, 1e6)])
def test_a_ramp_gives_the_true_rate(tmp_path, reads, unit):
    """The first read comes one frame time after the reset, and the last ends the exposure."""
    times = 0.146 * np.arange(1, reads + 1)
    cards = {"INSTRUME": "LMIRCAM", "ITIME": times[-1], "FRAME": 0.146 * unit}
    natives.save(tmp_path / "a.fits", 2000 + np.multiply.outer(times, np.full((8, 8), 700)), cards)
    file = Exposures(tmp_path / "a.fits", ReadSpec())
    np.testing.assert_allclose(file.mean() / file.facts.detector.response, 700, rtol=1e-4)


def errors_of(folder, cards, **keys):
    """Of the scale as a share, and of North in degrees; and the notes."""
    image = natives.Optics(10, 10, 2).light(natives.pixels((41, 41)) - 20 - 20j)
    for name, values in {"a": [image] * 3, "angles": [0, 10, 20], "zero": 0 * image}.items():
        (folder / f"{name}.fits").unlink(missing_ok=True)
        natives.save(folder / f"{name}.fits", np.array(values), cards if name == "a" else {})
    keys |= {"science": "a.fits", "angles": "angles.fits", "center": [20, 20], "wavelength": "2 um"}
    about = calibrated(folder, keys, "registered").data.about
    optics = about.labels.optics
    share = optics.pixel_scale_error_mas / optics.pixel_scale_mas
    return share, optics.true_north_error_deg, str(about.notes)


NIRC2 = {"INSTRUME": "NIRC2", "CAMNAME": "narrow", "EXP1TIME": 1.0}
LMIRCAM = {"INSTRUME": "LMIRCAM", "ITIME": 1.0, "RED_STEP": "cut", "LMIR_FW1": "DX-half"}


@pytest.mark.parametrize(("cards", "north"), [(NIRC2, 0.02), (LMIRCAM, 0.3)])
def test_published_errors_hold_only_with_a_distortion_map(tmp_path, cards, north):
    plain = errors_of(tmp_path, cards)
    mapped = errors_of(tmp_path, cards, distortion=["zero.fits"] * 2)
    given = errors_of(tmp_path, cards, pixel_scale_error="0.001 mas", true_north_error=0.01)
    assert (mapped[1], given[1]) == (north, 0.01)
    assert given[0] < mapped[0] < plain[0] / 2
    assert plain[1] > 2 * north
    assert ["distortion map" in each[2] for each in (plain, mapped, given)] == [True, False, False]


def test_nirc2_errors_cover_what_a_real_map_does(real_data, tmp_path):
    x, y = (fits.getdata(path) for path in sorted(real_data.glob("nirc2_distortion*/*.fits")))
    offsets = np.round(np.outer([30, 80, 150], np.exp(1j * np.arange(0, 6.28, 0.1))))
    at = 256 + offsets.imag.astype(int), 256 + offsets.real.astype(int)
    wrong = ((x + 1j * y)[at] - (x + 1j * y)[256, 256]) / offsets
    true = np.sqrt(np.mean(wrong.real**2)), np.degrees(np.sqrt(np.mean(wrong.imag**2)))
    assert errors_of(tmp_path, NIRC2)[:2] == pytest.approx(true, rel=0.35)

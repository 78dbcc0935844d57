"""Every real file is read with the right metadata, or refused for the right reason."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits
from photutils.centroids import centroid_2dg
from scipy import ndimage

from exosnap.calibration.cutouts_file import read_calibrated
from exosnap.core.errors import InputError
from exosnap.instruments import sphere
from exosnap.instruments.header import Header, iso_time
from exosnap.instruments.reading import ReadSpec, describe
from exosnap.io.images import read_image
from exosnap.io.tables import Table, in_microns, read_column
from projects import calibrated

#: Instrument, role, whether raw, (channels, frames, y, x), microns, mas, seconds, coadds, date.
READ = {
    "nirc2_kapand_2017/*.fits": (
        "nirc2",
        "science",
        False,
        None,
        2.1465,
        9.971,
        5,
        6,
        "2017-12-09",
    ),
    "nirc2_2017*/*.fits": (
        "nirc2",
        "science",
        True,
        (1, 1, 512, 512),
        1.633,
        9.971,
        0.053,
        40,
        "2017-07-25",
    ),
    "nirc2_2011*/n0*": (
        "nirc2",
        "science",
        True,
        (1, 1, 1024, 1024),
        2.146,
        39.686,
        80,
        1,
        "2011-04-13",
    ),
    "nirc2_2011*/drk*": (
        "nirc2",
        "dark",
        True,
        (1, 1, 1024, 1024),
        2.146,
        None,
        80,
        1,
        "2011-04-13",
    ),
    "nirc2_2011*/flat*": (
        "nirc2",
        "flat",
        True,
        (1, 1, 1024, 1024),
        2.146,
        39.686,
        4.5,
        1,
        "2011-04-14",
    ),
    "lmircam*/*.fits": (
        "lmircam",
        "science",
        False,
        (1, 1, 406, 406),
        4.06,
        10.707,
        0.146,
        1,
        "2018-05-07",
    ),
    "sphere_irdis*/*unsat.fits": ("sphere", "psf", False, (2, 2, 64, 64), 1.593, 12.27, 4, 1, None),
    "jwst*/jw0118400[12]*03106_*ints.fits": (
        "nircam",
        "science",
        False,
        (1, 1, 320, 320),
        4.44,
        62.5,
        None,
        1,
        None,
    ),
    "jwst*/jw0118400[12]*03107_*ints.fits": (
        "nircam",
        "science",
        False,
        None,
        3.56,
        62.5,
        854.2,
        1,
        "2022-10-03",
    ),
    "jwst*/jw011840[01][3-6]*ints.fits": (
        "nircam",
        "reference",
        False,
        None,
        None,
        62.5,
        None,
        1,
        None,
    ),
    "naco_betapic/cube.fits": ("generic", "science", False, (1, 61, 101, 101), *[None] * 5),
    "naco_betapic/psf.fits": ("generic", "psf", False, (1, 1, 39, 39), *[None] * 5),
    "sphere_ifs*/psf.fits": ("generic", "psf", False, (1, 39, 25, 25), *[None] * 5),
    "naco_2011*/*.fits": ("generic", "science", False, (1, 1, 146, 146), *[None] * 5),
}
REFUSED = {
    "gpi*/*.fits": "PSF-subtracted already",
    "charis*/*.fits": "PSF-subtracted already",
    "jwst*/*psfmask.fits": "transmission map",
    "sphere_irdis*/*rotnth.fits": "table that goes with a SPHERE cube",
    "sphere_irdis*/*sparta_data.fits": "table that goes with a SPHERE cube",
    "*/angles.fits": "no image",
    "*/wavelengths.fits": "no image",
}
MAPS = {"nirc2_2011*/badpix*": (1024, 1024), "nirc2_distortion*/*.fits": (512, 512)}


def facts_of(path, **keywords):
    return describe(Header.read(path), ReadSpec(**keywords))


def one(real_data, pattern):
    return sorted(real_data.glob(pattern))[0]


def test_no_file_is_passed_over(real_data):
    named = {path for pattern in (*READ, *REFUSED, *MAPS) for path in real_data.glob(pattern)}
    assert named == set(real_data.rglob("*.fits*"))


@pytest.mark.parametrize("pattern", READ)
def test_metadata(real_data, pattern):
    for path in real_data.glob(pattern):
        facts = facts_of(path)
        layout, optics, detector = facts.layout, facts.optics, facts.detector
        start = facts.timing.start_mjd
        found = (
            facts.instrument,
            facts.role,
            detector.raw,
            (layout.channels, layout.frames, *layout.size),
        )
        found += ((*optics.wavelengths_um, None)[0], optics.pixel_scale_mas, detector.integration_s)
        found += (detector.coadds, iso_time(start[0])[:10] if start else None)
        for value, wanted in zip(found, READ[pattern], strict=True):
            close = pytest.approx(wanted, rel=2e-3) if isinstance(wanted, float) else wanted
            assert wanted is None or value == close, path


@pytest.mark.parametrize("pattern", REFUSED)
def test_refusals(real_data, pattern):
    for path in real_data.glob(pattern):
        with pytest.raises(InputError, match=REFUSED[pattern]) as caught:
            facts_of(path)
        assert path.name in str(caught.value)


def test_maps_and_tables(real_data):
    for pattern, shape in MAPS.items():
        assert {read_image(path).shape for path in real_data.glob(pattern)} == {shape}
    table = Table(one(real_data, "sphere_ifs*/wavelengths.fits"))
    assert in_microns(read_column(table, ()), table)[[0, -1]] == pytest.approx(
        [0.9576, 1.3288], 1e-3
    )
    angles = read_column(Table(one(real_data, "sphere_ifs*/angles.fits")), ()).values
    assert len(angles) == 24


def test_a_subtracted_frame_with_an_innocent_header_is_refused(real_data, tmp_path):
    keys = {"science": str(real_data / "nirc2_kapand_2017/psfsubimage.fits")}
    with pytest.raises(InputError, match=r"psfsubimage.fits: it looks PSF-subtracted"):
        calibrated(tmp_path, keys, until="files")


def test_sphere_angles_agree_with_the_telescope_and_the_data_center(real_data):
    """The table of HR 8799's angles has the header of its last file, which held 28 frames."""
    path = one(real_data, "sphere_irdis*/*rotnth.fits")
    header = Header.read(path)
    timing = sphere.timing(header, 28)
    assert timing.angle_start[0] - 135.99 == pytest.approx(
        header.number("ESO TEL PARANG START"), abs=0.02
    )
    ours = (np.array(timing.angle_start) + timing.angle_end) / 2 + sphere.IRDIS.true_north_deg
    assert -fits.getdata(path)[-28:] == pytest.approx(ours, abs=0.06)
    raw = describe(
        replace(
            header,
            shape=(28, 1024, 2048),
            parts=({k: v for k, v in header.parts[0].items() if k != "PIXSCAL"},),
        ),
        ReadSpec(),
    )
    assert (raw.role, raw.star.waffle_deg, raw.optics.mask_radius_mas) == ("center", 45, 92.5)


def test_gpi_header_from_before_its_subtraction(real_data):
    header = Header.read(one(real_data, "gpi*/pyklip*"))
    cards = {k: v for part in header.parts[::-1] for k, v in part.items()}
    cards = {k: v for k, v in cards.items() if k not in ("PSFSUB", "KLMODE0")} | {"CTYPE3": "WAVE"}
    facts = describe(replace(header, shape=(37, 281, 281), parts=(cards,)), ReadSpec())
    assert facts.optics.wavelengths_um[::36] == pytest.approx((1.114, 1.350), abs=1e-3)
    assert (facts.optics.flip, facts.optics.true_north_deg) == (True, 0.23)
    assert facts.star.spot_ratio == pytest.approx(1.84e-4)
    assert facts.star.spots[0][0] == (97.478, 155.673)
    start, end = facts.timing.angle_start[0], facts.timing.angle_end[0]
    assert ((start + end) / 2, end - start) == pytest.approx((14.963 - 66.5, 0.84), abs=0.03)


def test_other_angles(real_data):
    lbt = facts_of(one(real_data, "lmircam*/*.fits"))
    assert (lbt.timing.angle_start, lbt.detector.attenuation) == ((-14.400336,), (0.1,))
    rolls = [
        facts_of(path).timing.angle_start[0]
        for path in sorted(real_data.glob("jwst*/jw0118400[12]*03107_*ints.fits"))
    ]
    assert rolls == pytest.approx([63.811, 73.820], abs=6e-3)
    keys = {"angle": "ESO TEL PARANG START", "angle_end": "ESO TEL PARANG END", "time": "MJD-OBS"}
    naco = facts_of(one(real_data, "naco_2011*/*.fits"), header=keys | {"exposure": "ESO DET DIT"})
    assert naco.timing.angle_start + naco.timing.angle_end == pytest.approx((-17.328, -17.14))
    assert iso_time(naco.timing.start_mjd[0]) == "2011-05-30T22:48:18"


def test_raw_frames_calibrate_with_their_masters(real_data, tmp_path):
    folder = real_data / "nirc2_2011_raw_cals"
    keys = {
        "science": "n0*",
        "darks": "drk*",
        "flats": "flat*",
        "bad_pixels": "badpix_12oct.fits.gz",
    }
    keys = {key: str(folder / name) for key, name in keys.items()}
    found = calibrated(tmp_path, keys | {"outer_radius": "150 px", "sky_method": "none"}, "files")
    data, raw = read_calibrated(found.files[0]), read_image(folder / "n0031.fits.gz")
    assert abs(data.stars[0, 0] - (311 + 244j)) < 4
    image, corner = data.frames[0, 0], data.corners[0, 0]
    part = np.s_[int(corner.imag) :, int(corner.real) :]
    before, mask = (
        each[part][: len(image), : len(image)]
        for each in (raw, read_image(folder / "badpix_12oct.fits.gz"))
    )
    assert np.isnan(image[mask > 0]).all()
    assert np.isnan(image).mean() < 0.03
    stripes = [np.nanmedian(each[60:200], axis=0) for each in (image, before)]
    grain = [np.nanstd(each - ndimage.uniform_filter1d(each, 15)) for each in stripes]
    assert grain[0] < 0.3 * grain[1]


def test_hd1160_dithers_register(real_data, tmp_path):
    keys = {"science": str(real_data / "nirc2_2017_hd1160_raw/*.fits"), "outer_radius": "60 px"}
    found = calibrated(tmp_path, keys, until="registered")
    places = [(float(row["x"]), float(row["y"])) for row in found.rows]
    np.testing.assert_allclose(places, [(124, 364), (370, 123), (368, 364)], atol=1.5)
    assert all(task.nods for task in found.inputs.tasks.files.values())
    middle = int(found.data.about.center[0])
    cores = found.data.frames[0, :, middle - 4 : middle + 5, middle - 4 : middle + 5]
    offsets = np.array([centroid_2dg(core) for core in cores]) - 4
    print("offsets (px):", offsets.round(3).tolist())
    assert np.hypot(*(offsets - offsets.mean(axis=0)).T).max() < 0.1
    with pytest.raises(InputError, match="no rotation"):
        calibrated(tmp_path, keys)

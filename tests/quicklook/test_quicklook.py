"""The quick look, as files arrive. Nothing sleeps: the pause between updates brings the files."""

import csv
import gzip
import os
import signal
import tempfile

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS

import natives
from exosnap.cli import main
from exosnap.quicklook import calibrating, registering, searching, updating
from exosnap.quicklook.watch import quick_look
from scenes import SCALE, make_scene

MAS = 9.971  # of NIRC2's narrow camera
PLANET = (14.0, 60.0, 2e-3)  # px, degrees, contrast
SIZE, STAR = 56, (27.0, 29.0)
OUTPUTS = [f"quicklook.{kind}" for kind in ("csv", "fits", "html", "png")]


class Night:
    """Writes a scene with one planet as raw NIRC2 frames, in which the star wanders."""

    def __init__(self, folder, count=16, turn=70.0):
        scene = make_scene(count=count, turn=turn, shape=(SIZE + 4,) * 2, center=STAR)
        self.scene, self.folder, self.clock = scene.with_planet(*PLANET), folder, 0
        self.rng = np.random.default_rng(1)
        self.dark = 30 + 5 * self.rng.standard_normal((SIZE, SIZE))
        folder.mkdir()

    def write(self, name, light, seconds=1.0, **cards):
        self.clock += 1
        usual = {"CURRINST": "NIRC2", "CAMNAME": "narrow", "FILTER": "H", "TARGNAME": "first"}
        usual |= {"CENWAVE": SCALE * MAS * 9.96 / 206.265, "ITIME": seconds, "COADDS": 2000}
        usual |= {"ROTMODE": "vertical angle", "ROTPOSN": 0.7 + 0.262, "PARANG": 0.0}
        usual |= {"MJD-OBS": 58000 + self.clock / 1440, "RA": 150.0, "DEC": 35.0}
        counts = seconds * light + self.dark
        natives.save(self.folder / name, counts.astype("f4"), usual | cards)
        return self.folder / name

    def science(self, numbers, prefix="n", **cards):
        for k in numbers:
            y, x = self.rng.integers(0, 3, 2)
            frame = self.scene.frames[k, y : y + SIZE, x : x + SIZE]
            path = self.write(f"{prefix}{k}.fits", frame, PARANG=self.scene.angles[k], **cards)
        return path

    def psf(self):
        self.write("unsaturated.fits", np.pad(self.scene.psf, (7, 8)), seconds=0.1)

    def darks(self, numbers):
        for k in numbers:
            self.write(f"d{k}.fits", 0, SHRNAME="closed")


@pytest.fixture
def night(tmp_path):
    return Night(tmp_path / "night")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def watch(night, out, steps, config=None):
    """Watch the folder. Each time that there is nothing new, the generator goes on."""

    def pause(_):
        if next(steps, "end") == "end":
            raise KeyboardInterrupt

    assert quick_look(night.folder, out, config, watch=True, pause=pause) == 0
    assert next(steps, "end") == "end"


def table(out):
    with (out / "quicklook.csv").open() as stream:
        return list(csv.DictReader(stream))


def is_the_planet(row, degrees=PLANET[1]):
    place = float(row["separation_px"]), float(row["pa_deg"])
    return place == (pytest.approx(PLANET[0], abs=0.2), pytest.approx(degrees, abs=0.8))


def counted(monkeypatch, module, name):
    calls, original = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *a: calls.append(a) or original(*a))
    return calls


def test_a_night_from_the_empty_folder_to_the_planets_contrast(night, out, capsys, monkeypatch):
    calibrated = counted(monkeypatch, calibrating, "calibrate")

    def steps():
        assert "no FITS file yet" in capsys.readouterr().out
        assert 'http-equiv="refresh"' in (out / "quicklook.html").read_text()
        night.darks([0, 1])
        yield
        assert "no science frames yet" in capsys.readouterr().out
        night.science(range(2))
        yield
        said = capsys.readouterr().out
        assert "2 frames" in said
        assert "Too few frames" in said
        assert "without flats" in said
        assert fits.getdata(out / "quicklook.fits").shape[0] > 40
        assert not table(out)
        night.science(range(2, 16))
        yield
        said, row = capsys.readouterr().out, table(out)[0]
        assert "16 frames, 70.0° of rotation. 1 candidate above 5σ" in said
        assert "peak counts" in said
        assert "contrast" not in said
        assert (row["contrast"], row["calibrated"]) == ("nan", "False")
        assert is_the_planet(row)
        night.psf()
        yield
        row = table(out)[0]
        assert "contrast 2.0e-03" in capsys.readouterr().out
        assert float(row["contrast"]) == pytest.approx(PLANET[2], rel=0.05)
        assert float(row["separation_mas"]) == pytest.approx(PLANET[0] * MAS, abs=2)
        yield
        assert not capsys.readouterr().out

    watch(night, out, steps())
    assert len(calibrated) == 17
    assert sorted(path.name for path in out.iterdir()) == OUTPUTS
    assert len(list(night.folder.iterdir())) == 19
    assert "refresh" not in (out / "quicklook.html").read_text()
    image, header = fits.getdata(out / "quicklook.fits", header=True)
    assert header["QUICKLK"]
    assert header["FLUXCAL"]
    del header["MJD-AVG"], header["DATE-AVG"]
    y, x = np.unravel_index(np.nanargmax(image), image.shape)
    star, peak = WCS(header).pixel_to_world(np.array([len(image) // 2, x]), [len(image) // 2, y])
    assert star.position_angle(peak).deg == pytest.approx(PLANET[1], abs=3)
    assert star.separation(peak).mas == pytest.approx(PLANET[0] * MAS, abs=0.7 * MAS)


def test_a_long_sequence_costs_only_its_new_frames_and_is_binned(tmp_path, out, monkeypatch):
    night = Night(tmp_path / "night", count=44)
    monkeypatch.setattr(registering, "MOST_FRAMES", 24)
    measured = counted(monkeypatch, registering, "measure")
    resampled = counted(monkeypatch, registering.Registration, "plane")
    searched = counted(monkeypatch, searching, "search")
    night.psf()
    night.science(range(38))

    def steps():
        assert (len(measured[0][0]), len(resampled), len(searched)) == (38, 19, 1)
        night.science(range(38, 44))
        yield
        assert (len(measured[1][0]), len(resampled), len(searched)) == (11 + 6, 22, 1)

    watch(night, out, steps())
    row = table(out)[0]
    assert row["frames"] == "44"
    assert is_the_planet(row)
    assert float(row["contrast"]) == pytest.approx(PLANET[2], rel=0.05)
    assert quick_look(night.folder, out) == 0
    for name, tolerance in (("separation_px", 0.002), ("contrast", 0.02), ("sigma", 0.1)):
        assert float(row[name]) == pytest.approx(float(table(out)[0][name]), rel=tolerance)


@pytest.fixture
def still(tmp_path):
    """A night with so little rotation that no update spends time on a search."""
    return Night(tmp_path / "night", turn=2.0)


def test_files_that_are_half_written_unreadable_replaced_or_deleted(still, out, capsys):
    last = still.science(range(7))
    whole = last.read_bytes()
    last.write_bytes(whole[: len(whole) // 2])
    (still.folder / "junk.fits").write_bytes(b"no frames" * 999)
    (still.folder / "n9.fits.gz").write_bytes(gzip.compress(whole)[:4000])
    (still.folder / "link.fits").symlink_to("nowhere")

    def steps():
        said = capsys.readouterr().out
        assert "6 frames" in said
        assert "Too little rotation" in said
        assert "n6.fits is incomplete" in said
        assert "junk.fits" in said
        (still.folder / "n9.fits.gz").unlink()
        last.write_bytes(whole)
        yield
        said = capsys.readouterr().out
        assert "7 frames" in said
        assert "junk.fits" not in said
        assert "junk.fits" in (out / "quicklook.html").read_text()
        header = fits.getheader(last)
        fits.writeto(last, still.dark.astype("f4"), header, overwrite=True)
        yield
        assert "1 of 7 frames were dropped" in capsys.readouterr().out
        (still.folder / "n0.fits").unlink()
        yield
        assert "5 frames" in capsys.readouterr().out

    watch(still, out, steps())


def test_it_follows_the_latest_target_and_filter(still, out, capsys, monkeypatch):
    calibrated = counted(monkeypatch, calibrating, "calibrate")
    still.science(range(3), "z")

    def steps():
        assert "first, H (narrow): 3 frames" in capsys.readouterr().out
        still.science([3], TARGNAME="<b>second")
        yield
        assert "<b>second, H (narrow): 1 frame," in capsys.readouterr().out
        assert "<b>" not in (out / "quicklook.html").read_text()
        still.science([4])
        yield
        assert "first, H (narrow): 4 frames" in capsys.readouterr().out
        still.science([5, 6], FILTER="Kp")
        natives.save(still.folder / "stray.fits", still.dark, {})
        yield
        assert "first, Kp (narrow): 2 frames" in capsys.readouterr().out

    watch(still, out, steps())
    assert len(calibrated) == 7


def test_frames_are_calibrated_again_when_darks_come_but_not_for_each(still, out, monkeypatch):
    calibrated = counted(monkeypatch, calibrating, "calibrate")
    still.science(range(3))

    def steps():
        before = np.nanmean(fits.getdata(out / "quicklook.fits"))
        still.darks(range(3))
        still.write("flat.fits", -still.dark, OBJECT="flat")
        yield
        assert len(calibrated) == 6
        assert np.nanmean(fits.getdata(out / "quicklook.fits")) != before
        assert "dark or saturated" in (out / "quicklook.html").read_text()
        still.darks([3])
        yield
        assert len(calibrated) == 6

    watch(still, out, steps())


def test_a_fault_in_one_update_does_not_end_the_night(still, out, capsys, monkeypatch):
    still.science(range(2))

    def steps():
        with monkeypatch.context() as patch:
            patch.setattr(updating.Imager, "look", lambda *_: 1 / 0)
            still.science([2])
            yield
        assert "This update failed" in capsys.readouterr().out
        assert not (out / "quicklook.png").exists()
        still.science([3])
        yield
        assert "4 frames" in capsys.readouterr().out

    watch(still, out, steps())


def test_kill_ends_it_like_ctrl_c(still, out):
    still.science(range(2))
    stop = lambda _: os.kill(os.getpid(), signal.SIGTERM)  # noqa: E731
    assert quick_look(still.folder, out, watch=True, pause=stop) == 0
    assert sorted(path.name for path in out.iterdir()) == OUTPUTS
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.fixture
def bare(tmp_path):
    """A cube, its angles and a PSF of another scale, with headers that say nothing of use."""
    scene = make_scene(count=12, shape=(49, 49), center=(24.0, 24.0)).with_planet(*PLANET)
    natives.save(tmp_path / "bare" / "cube.fits", scene.frames, {"PARANG": 3.0})
    natives.save(tmp_path / "bare" / "psf.fits", scene.psf / 50, {})
    np.savetxt(tmp_path / "bare" / "angles.txt", scene.angles - 20)
    return tmp_path / "bare"


def test_an_unknown_instrument_gets_no_made_up_scale_north_or_contrast(bare, out, capsys):
    assert main(["quicklook", str(bare), "-o", str(out)]) == 0
    said, row = capsys.readouterr().out, table(out)[0]
    assert is_the_planet(row, PLANET[1] - 20)
    assert (row["separation_mas"], row["contrast"], row["north_up"]) == ("nan", "nan", "False")
    assert float(row["peak_counts"]) == pytest.approx(2000, rel=0.1)
    assert " mas" not in said
    assert "PA " not in said
    header = fits.getheader(out / "quicklook.fits")
    assert (header["CTYPE1"], header["CUNIT1"], header["FLUXCAL"]) == ("LINEAR", "pixel", False)
    assert "PIXSCALE" not in header


def test_a_configuration_says_what_the_headers_do_not(bare, out, tmp_path):
    keys = "pixel_scale: 20 mas, angles: bare/angles.txt, angle_offset: 20, psf_attenuation: 0.02"
    (config := tmp_path / "keys.yaml").write_text(f"defaults: {{{keys}}}")
    assert main(["quicklook", str(bare), "-o", str(out), "--config", str(config)]) == 0
    row = table(out)[0]
    assert is_the_planet(row)
    assert float(row["separation_mas"]) == pytest.approx(20 * PLANET[0], abs=4)
    assert float(row["contrast"]) == pytest.approx(PLANET[2], rel=0.1)


def test_without_angles_it_shows_the_star_and_says_why(bare, out, capsys):
    (bare / "angles.txt").unlink()
    (bare / "psf.fits").unlink()
    fits.delval(bare / "cube.fits", "PARANG")
    assert main(["quicklook", str(bare), "-o", str(out)]) == 0
    assert "give no angle" in capsys.readouterr().out
    assert fits.getval(out / "quicklook.fits", "LAMBDAD") == pytest.approx(SCALE, rel=0.2)


def test_nothing_is_written_among_the_frames(still, tmp_path, capsys, monkeypatch):
    still.science(range(2))
    monkeypatch.chdir(still.folder)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert main(["quicklook", ".", "-o", "here"]) == 1
    assert "among the frames" in capsys.readouterr().err
    assert main(["quicklook", "."]) == 0
    (page,) = tmp_path.glob("*/quicklook.html")
    assert str(page) in capsys.readouterr().out
    assert len(list(still.folder.iterdir())) == 2


def test_refusals(still, out, tmp_path, capsys):
    assert main(["quicklook", str(tmp_path / "other")]) == 1
    assert "is no folder" in capsys.readouterr().err
    assert main(["quicklook", str(still.folder), "-o", str(out)]) == 1
    assert "no FITS file yet" in capsys.readouterr().out
    (config := tmp_path / "keys.yaml").write_text("defaults: {pixel_scal: 20 mas}")
    assert main(["quicklook", str(still.folder), "--config", str(config)]) == 1
    assert "pixel_scale" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nirc2", "irdis", "gpi", "lmircam"])
def test_every_instruments_night(tmp_path, out, name):
    getattr(natives, name)(tmp_path / "night")
    assert quick_look(tmp_path / "night", out) == 0
    found = [float(table(out)[0][key]) for key in ("separation_mas", "pa_deg", "contrast")]
    assert found == pytest.approx(natives.PLANET, rel=0.05)
    assert found[:2] == pytest.approx(natives.PLANET[:2], rel=0.015)

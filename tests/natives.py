"""One sky, saved as each instrument would save it. Nothing here comes from the readers.

Each writer says where North lies on its detector, in the instrument's own terms, and the light
is computed afresh at every pixel. So nothing is resampled, and no angle is shared.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from astropy.io import fits

from scenes import airy

PLANET = (400.0, 127.0, 3e-3)  # mas, degrees, contrast
COUNT = 12
EPOCH = datetime(2018, 3, 4, 23, 50)  # the night crosses midnight UTC
CADENCE_S = 300.0


def zenith_angle(hour_deg, dec_deg, latitude_deg):
    """The position angle of the zenith, from the vectors."""
    hour, dec, latitude = np.radians([hour_deg, dec_deg, latitude_deg])
    zenith = np.array([np.cos(latitude), 0, np.sin(latitude)])
    star = np.array([np.cos(dec) * np.cos(hour), -np.cos(dec) * np.sin(hour), np.sin(dec)])
    east = np.cross([0, 0, 1], star) / np.cos(dec)
    return float(np.degrees(np.arctan2(zenith @ east, zenith @ np.cross(star, east))))


def sexagesimal(value):
    size = round(abs(value) * 3600, 3)
    return f"{'-' * (value < 0)}{size // 3600:02.0f}:{size // 60 % 60:02.0f}:{size % 60:06.3f}"


def clock(k, seconds=0.0):
    return EPOCH + timedelta(seconds=k * CADENCE_S + seconds)


def hour(k, seconds=0.0):
    """The hour angle, in degrees, some seconds into the k-th exposure."""
    return ((k - COUNT / 2) * CADENCE_S + seconds) * 15.041 / 3600


def stamp(time):
    return f"{time:%H:%M:%S.%f}"[:-3]


@dataclass
class Optics:
    mas: float  # a pixel
    diameter: float
    microns: float
    coronagraph: bool = False
    seed: int = 0

    @property
    def scale(self):
        return self.microns / self.diameter * 206.265 / self.mas

    def speckles(self):
        """Places in lambda/D. Behind a coronagraph they come in pairs about the star."""
        rng = np.random.default_rng(self.seed)
        places = rng.uniform(2.5, 15, 30) * np.exp(2j * np.pi * rng.random(30))
        heights = 2e-2 / np.abs(places) * rng.uniform(0.3, 1, 30)
        return [*places, *-places], [*heights, *heights * rng.uniform(0.8, 1.2, 30)]

    def light(self, at, up=None, spots=(), occulted=None):
        """The star, with a peak of 1, at offsets x + iy. `up` is the position angle of +y."""
        image, near = np.zeros(at.shape), np.abs(at) < 24 * self.scale
        at = at[near]
        places, heights = ([], []) if up is None else self.speckles()
        sources = [(p * self.scale, h) for p, h in zip(places, heights, strict=True)]
        if not (self.coronagraph if occulted is None else occulted):
            sources.append((0, 1))
        for angle in () if up is None else np.atleast_1d(up):
            place = 1j * PLANET[0] / self.mas * np.exp(1j * np.radians(PLANET[1] - angle))
            sources.append((place, PLANET[2] / np.size(up)))
        total = np.zeros(len(at))
        for place, height in [*sources, *spots]:
            close = np.abs(at - place) < (24 if height == 1 else 6) * self.scale
            total[close] += height * airy(
                (at[close] - place).real, (at[close] - place).imag, self.scale
            )
        halo = 0 if up is None else 4e-3 / (1 + (np.abs(at) / self.scale / 4) ** 2) ** 2
        image[near] = total + halo
        return image


def pixels(shape):
    y, x = np.indices(shape)
    return x + 1j * y


def save(path, data, cards):
    path.parent.mkdir(parents=True, exist_ok=True)
    cards = {f"HIERARCH {key}" if " " in key else key: value for key, value in cards.items()}
    fits.writeto(path, data, fits.Header(cards))


def nirc2(folder, recent=False):
    """Raw, saturated and distorted, with a rotator that is not at zero."""
    rng, optics, size = np.random.default_rng(1), Optics(9.971, 9.96, 2.124), 192
    flat = 1 + 0.05 * rng.standard_normal((size, size))
    dark = 20 + 900 * (rng.random((size, size)) < 1e-3)
    grid = pixels((size, size))
    shift = 0.012 * (grid.real - 96) + 0.004j * (grid.real - 96) + 2e-5j * (grid.imag - 96) ** 2
    for name, part in (("dx", shift.real), ("dy", shift.imag)):
        save(folder.parent / f"{name}.fits", part, {})

    def write(k, rate, seconds, coadds, **more):
        counts = true = np.minimum(rate * flat * seconds + dark, 1.5e4 if recent else 3e4)
        for _ in range(8):  # the fit is in counts of 4 electrons, and a recent count has 8
            old = counts * (8 if recent else 4) / 4
            counts = true * (1.001 - 6.9e-6 * old - 0.7e-10 * old**2)
        counts = np.minimum(counts, 5000 if recent else 11000) * coadds
        begin, end = (clock(k, s) + timedelta(days=2200 * recent) for s in (0, 40))
        cards = {"ITIME": seconds, "COADDS": coadds, "SAMPMODE": 2, "CAMNAME": "narrow"}
        cards |= {"FILTER": "Kp + clear", "CENWAVE": 2.124, "SLITNAME": "none", "SHRNAME": "open"}
        cards |= {"ROTMODE": "vertical angle", "ROTPOSN": 4.43, "INSTANGL": 0.7, "TARGNAME": "x"}
        cards |= {"PARANG": zenith_angle(hour(k), 35, 19.825), "DATE-OBS": f"{begin:%Y-%m-%d}"}
        if recent:
            cards |= {"INSTRUME": "NIRC2", "CURRINST": "NIRSPAO+KPIC", "RA": "10:00:00.0"}
            cards |= {"DEC": "+35:00:00.0", "HA": sexagesimal(hour(k) / 15 % 24)}
            cards |= {"DATE-BEG": begin.isoformat(), "DATE-END": end.isoformat()}
        else:
            cards |= {"CURRINST": "NIRC2", "RA": 150.0, "DEC": 35.0, "HA": hour(k)}
            cards |= {"EXPSTART": stamp(begin), "EXPSTOP": stamp(end)}
        noisy = counts + 3 * np.sqrt(coadds) * rng.standard_normal(counts.shape)
        save(folder / f"n{k}.fits", np.rint(noisy).astype(np.int32), cards | more)

    for k in range(COUNT + 2):
        star = 95 + 97j + complex(*rng.uniform(-3, 3, 2))
        ups = [zenith_angle(hour(k, s), 35, 19.825) + 4.43 - 0.7 - 0.262 for s in (7, 20, 33)]
        if k < COUNT:
            write(k, 50 + 4e4 * optics.light(grid + shift - star, ups), 2.0, 15)
        else:
            write(k, 50 + 4e4 * optics.light(grid + shift - star), 0.1, 50)
    for k in range(3):
        write(20 + k, 0, 2.0, 5, SHRNAME="closed")
        write(30 + k, 1500, 2.0, 5, FLSPECTR="on")
    write(40, 0, 0.1, 50, SHRNAME="closed")
    return optics, {"science": folder.name, "distortion": ["dx.fits", "dy.fits"]}


def _sphere_cards(k, kind, frames, seconds):
    days = (clock(COUNT / 2) - datetime(2000, 1, 1, 12)) / timedelta(days=1)
    ra = (18.697374558 + 24.06570982441908 * days - 70.4045 / 15) % 24  # it transits half way
    return {
        "INSTRUME": "SPHERE",
        "OBJECT": "x",
        "DATE-OBS": clock(k).isoformat(),
        "ESO DET FRAM UTC": clock(k + frames).isoformat(),
        "ESO SEQ ARM": "IRDIS",
        "ESO DPR TYPE": kind,
        "ESO DET SEQ1 DIT": seconds,
        "ESO DET DITDELAY": 0.1,
        "ESO INS COMB IFLT": "DB_H23",
        "ESO INS COMB ICOR": "N_ALC_YJH_S",
        "ESO INS4 FILT2 NAME": "ND_2.0" if "FLUX" in kind else "OPEN",
        "ESO INS4 DROT2 MODE": "ELEV",
        "ESO INS4 DROT2 RA": float(sexagesimal(ra).replace(":", "")),
        "ESO INS4 DROT2 DEC": -403000.0,
        "ESO OCS WAFFLE ORIENT": "x",
    }


def _sphere_up(k, seconds, ifs=False):
    return zenith_angle(hour(k, seconds), -40.5, -24.6268) + (33.76 if ifs else 134.24)


def irdis(folder):
    """Raw halves with anamorphism, dithers, a waffle frame, and a PSF through a neutral filter."""
    rng, grid = np.random.default_rng(2), pixels((1024, 1024))
    channels = [Optics(12.255, 8.2, microns, True) for microns in (1.593, 1.667)]

    def halves(dither, scale, **keywords):
        images = []
        for optics, star, gain in zip(
            channels, (483.3 + 521.6j, 487.1 + 506.2j), scale, strict=True
        ):
            at = grid - star - dither
            arms = 13.9 * optics.scale * np.exp(1j * np.pi * (np.arange(4) / 2 + 0.25))
            spots = [(arm, 2e-2) for arm in arms] if keywords.get("spots") else ()
            images.append(
                gain * optics.light(at.real + 1.0062j * at.imag, **keywords | {"spots": spots})
            )
        return (np.hstack(images) + 30 + rng.standard_normal((1024, 2048), np.float32)).astype("f4")

    for k in range(0, COUNT, 4):
        cube = [halves(k // 2, (16 * 5e4,) * 2, up=_sphere_up(k + j, 8.1)) for j in range(4)]
        save(folder / f"{k}.fits", np.array(cube), _sphere_cards(k, "OBJECT", 4, 16.0))
    waffle = halves(1j, (16 * 5e4,) * 2, up=_sphere_up(-1, 8), spots=True)
    save(folder / "w.fits", waffle[None], _sphere_cards(-1, "OBJECT,CENTER", 1, 16.0))
    flux = halves(-30 + 25j, (4 * 5e4 * 1.223e-2, 4 * 5e4 * 1.790e-2), occulted=False)
    save(folder / "p.fits", flux[None], _sphere_cards(-2, "OBJECT,FLUX", 1, 4.0))
    return channels[1], {"science": folder.name, "channels": [1]}


def sphere_reduced(folder, data_center, microns=(1.0, 1.1, 1.25)):
    ifs = len(microns) > 2
    channels = [Optics(7.46 if ifs else 12.255, 8.2, each, True) for each in microns]
    ups = np.array([_sphere_up(k, 0, ifs) for k in range(COUNT)])
    cube = np.array(
        [[9e4 * o.light(pixels((150, 150)) - 75 - 75j, up) for up in ups] for o in channels]
    )
    cube += np.random.default_rng(3).standard_normal(cube.shape)
    psf = np.array([9e4 * o.light(pixels((48, 48)) - 24 - 24j, occulted=False) for o in channels])
    psf = np.stack([psf, psf / (100 if data_center else 1)], axis=1)
    if data_center:
        cards = _sphere_cards(0, "OBJECT", COUNT, 16.0) | {"PIXSCAL": channels[0].mas}
        names = ("REDUCED_MASTER_CUBE-center_im", "PSF_MASTER_CUBE-median_unsat")
        names += ("PARA_ROTATION_CUBE-rotnth", "LAMBDA_INFO-lam")
        files = {
            f"dc-SCIENCE_{n}": v for n, v in zip(names, (cube, psf, -ups, microns), strict=True)
        }
    else:
        cards, files = {}, {"science_cube": cube, "psf_cube": psf, "science_derot": ups}
        files["wavelength"] = 1000 * np.array(microns)
    for name, values in files.items():
        save(folder / f"{name}.fits", np.array(values, dtype="f4"), cards)
    return channels[1], {"science": f"{folder.name}/{next(iter(files))}.fits", "channels": [1]}


def gpi(folder):
    """Mirrored cubes whose star shows only in its four spots, and drifts with wavelength."""
    rng, grid = np.random.default_rng(4), pixels((201, 201))
    channels = [Optics(14.161, 7.7701, 1.5 + 0.1 * k, True) for k in range(3)]
    folder.mkdir()
    for k in range(COUNT):
        angle, planes = zenith_angle(hour(k, 30), -45, -30.24), []
        cards = {"ITIME0": 30e6, "COADDS0": 2, "AVPARANG": angle, "BUNIT": "ADU per coadd"}
        cards |= {"CTYPE3": "WAVE", "CRVAL3": 1.5, "CD3_3": 0.1}
        star, cloud = 101 + 98j + complex(*rng.uniform(-1, 1, 2)), rng.uniform(0.8, 1.2)
        for c, optics in enumerate(channels):
            arms = 20 * optics.scale * np.exp(1j * (np.pi / 2 * np.arange(4) + 0.4))
            mirrored = -np.conj(grid - star - 0.2 * c)
            image = optics.light(mirrored, angle + 23.5 + 0.28 - 90, [(a, 1.74e-4) for a in arms])
            planes.append(1e7 * cloud * image + 5 * rng.standard_normal(grid.shape))
            for j, place in enumerate(star + 0.2 * c - np.conj(arms)):
                if (k, c) != (3, 1):  # the pipeline's search failed there
                    cards[f"SATS{c}_{j}"] = f"{place.real:7.3f} {place.imag:7.3f}"
        top = {"INSTRUME": "GPI", "IFSFILT": "IFSFILT_H_G1213", "OCCULTER": "FPM_H_G6225"}
        top |= {
            "APODIZER": "APOD_H_G6205",
            "DATE-OBS": f"{clock(k):%Y-%m-%d}",
            "PAR_ANG": angle + 3,
        }
        top |= {"UTSTART": stamp(clock(k))}
        science = fits.ImageHDU(np.array(planes, "f4"), fits.Header(cards), "SCI")
        fits.HDUList([fits.PrimaryHDU(None, fits.Header(top)), science]).writeto(
            folder / f"S{k}_spdc.fits"
        )
    return channels[1], {"science": f"{folder.name}/*_spdc.fits", "channels": [1]}


def lmircam(folder):
    """Ramps of two nods with two stars each, under a bright sky whose pattern changes."""
    rng, grid = np.random.default_rng(5), pixels((384, 384))
    optics, other = Optics(10.700, 8.4, 3.7), Optics(10.648, 8.4, 3.7, seed=1)
    glows = [
        1 + 0.03 * rng.standard_normal(grid.shape),
        np.sin(grid.real / 5) * np.cos(grid.imag / 7),
    ]
    bias = 2000 + 50 * rng.standard_normal(grid.shape)
    for k in range(COUNT + 2):
        psf, nod = k >= COUNT, k % 2
        star = 288 + (96 + 192 * nod) * 1j + complex(*rng.uniform(-2, 2, 2))
        para = zenith_angle(hour(k), 20, 32.70131)
        ups = (None, None) if psf else (para + 1.001, para - 1.278)
        light = optics.light(grid - star, ups[0]) + other.light(grid - star + 192, ups[1])
        rate = (2e5 * light + 9000 * rng.uniform(0.9, 1.1) * glows[0]) * (0.1 if psf else 1)
        rate += 40 * rng.standard_normal() * glows[1] * (not psf)
        rate += np.repeat(5 * rng.standard_normal(6), 64)
        reads = [
            np.minimum(bias + rate * t, 60000) + rng.normal(0, 3, grid.shape)
            for t in (0.2, 0.7, 1.2)
        ]
        cards = {
            "INSTRUME": "LMIRCAM",
            "ITIME": 1.0,
            "NCOADDS": 1,
            "LBT_PARA": para,
            "OBJNAME": "x",
        }
        cards |= {"DATE-OBS": f"{clock(k, 1):%Y-%m-%d}", "TIME-OBS": stamp(clock(k))}
        cards |= {"TIME-END": stamp(clock(k, 1)), "FLAG": "NOD_B" if nod else "NOD_A"}
        cards |= {"LMIR_FW4": "Std-L", "LMIR_FW2": "ND1.0-T10" if psf else "Open"}
        save(folder / f"lm_{k}.fits", np.rint(reads).astype(np.uint16)[None], cards)
    return optics, {"science": folder.name, "star": "right", "aperture": "DX"}


def other(folder):
    """An unknown, mirrored camera that saves dithered cubes, with an angle at each end."""
    rng, optics = np.random.default_rng(6), Optics(27.19, 8.2, 3.8)
    for k in range(0, COUNT, 3):
        at = [
            -np.conj(pixels((90, 110)) - 50 - 45j - complex(*rng.uniform(-4, 4, 2)))
            for _ in range(3)
        ]
        cube = [1e5 * optics.light(at[j], 170 + 4 * (k + j + 0.5) + 20) for j in range(3)]
        start, end = ((170 + 4 * j + 180) % 360 - 180 for j in (k, k + 3))
        cards = {
            "TEL ROT START": start,
            "TEL ROT END": end,
            "DIT": 2.0,
            "WHEN": clock(k).isoformat(),
        }
        save(folder / f"c{k}.fits", cube + rng.standard_normal((3, 90, 110)), cards)
    save(folder / "star.fits", 5e3 * optics.light(pixels((41, 41)) - 20.3 - 19.6j), {"DIT": 0.1})
    keys = {"science": f"{folder.name}/c*.fits", "psf": f"{folder.name}/star.fits", "flip": True}
    keys["header"] = {"angle": "TEL ROT START", "angle_end": "TEL ROT END", "exposure": "DIT"}
    keys["header"]["time"] = "WHEN"
    keys |= {"pixel_scale": "27.19 mas", "wavelength": "3.8 um", "diameter": "8.2 m"}
    return optics, keys | {"true_north": 20}

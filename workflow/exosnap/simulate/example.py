"""The built-in examples: simulated sequences, and the keys that describe their files."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from exosnap.files.atomic import atomic_write, write_text
from exosnap.parallel import Progress
from exosnap.simulate.observation import Observation, Planet
from exosnap.simulate.observe import simulate
from exosnap.simulate.settings import Simulation

DIAMETER_M = 10.0
MAS_PER_RADIAN = math.degrees(3.6e6)
FRAMES_PER_CUBE = 18
SIDE_FILES = ("psf.fits", "angles.csv", "times.csv", "planets.csv")


@dataclass(frozen=True)
class Example:
    """A simulated sequence as files. Only `write` runs the simulator."""

    title: str
    settings: Simulation
    saturation: float  # electrons above the sky
    inner_radius_mas: float

    @property
    def pixel_scale_mas(self) -> float:
        return _lambda_over_d_mas(self.settings.wavelength_um) / self.settings.lambda_over_d

    def files(self, folder: Path | str) -> list[Path]:
        """Every file that `write` makes."""
        return [*self._cubes(folder), *(Path(folder, name) for name in SIDE_FILES)]

    def keys(self, folder: Path | str) -> dict[str, Any]:
        """The sequence's configuration, as an observer would write it."""
        psf, angles, times, _ = (str(Path(folder, name)) for name in SIDE_FILES)
        middle = (self.settings.size - 1) / 2
        return {
            "science": [str(path) for path in self._cubes(folder)],
            "angles": angles,
            "times": times,
            "psf": psf,
            "center": [middle, middle],
            "pixel_scale": f"{self.pixel_scale_mas:g} mas",
            "wavelength": f"{self.settings.wavelength_um:g} um",
            "diameter": f"{DIAMETER_M:g} m",
            "exposure": f"{self.settings.exposure_s:g} s",
            "saturation": self.saturation,
            "inner_radius": f"{self.inner_radius_mas:g} mas",
        }

    def write(self, folder: Path | str, progress: Progress | None = None) -> None:
        """Simulate the sequence and write its files, each of them atomically."""
        observation = simulate(self.settings, progress)
        assert observation.times is not None
        Path(folder).mkdir(parents=True, exist_ok=True)
        for i, path in enumerate(self._cubes(folder)):
            cube = observation.frames[i * FRAMES_PER_CUBE : (i + 1) * FRAMES_PER_CUBE]
            self._write_fits(path, np.minimum(cube, self.saturation), SATURATE=self.saturation)
        psf, angles, times, planets = (Path(folder, name) for name in SIDE_FILES)
        self._write_fits(psf, observation.psf)
        _write_lines(angles, [f"{angle:.6f}" for angle in observation.angles])
        _write_lines(times, [f"{time:.3f}" for time in observation.times])
        _write_lines(planets, self._planet_rows(observation))

    def _cubes(self, folder: Path | str) -> list[Path]:
        count = math.ceil(self.settings.frame_count / FRAMES_PER_CUBE)
        return [Path(folder, f"science_{i + 1:02}.fits") for i in range(count)]

    def _planet_rows(self, observation: Observation) -> list[str]:
        rows = [
            f"{p.name},{p.separation * self.pixel_scale_mas:.1f},{p.pa_deg:g},{p.contrast:g}"
            for p in observation.planets
        ]
        return ["name,separation_mas,pa_deg,contrast", *rows]

    def _write_fits(self, path: Path, pixels: np.ndarray, **cards: float) -> None:
        from astropy.io import fits

        hdu = fits.PrimaryHDU(pixels.astype(np.float32))
        hdu.header["SIMULATE"] = (True, "Simulated by exosnap: not an observation")
        hdu.header["OBJECT"] = f"Simulated {self.title}"
        hdu.header["SIMSEED"] = (self.settings.seed, "Seed of the simulation")
        hdu.header["BUNIT"] = ("electron", "The mean sky is subtracted")
        hdu.header["EXPTIME"] = (self.settings.exposure_s, "[s]")
        hdu.header["PIXSCALE"] = (round(self.pixel_scale_mas / 1000, 9), "[arcsec]")
        hdu.header["WAVELEN"] = (self.settings.wavelength_um, "[um]")
        hdu.header.update(cards)
        with atomic_write(path) as stream:
            hdu.writeto(stream)


def _write_lines(path: Path, lines: list[str]) -> None:
    write_text(path, "\n".join(lines) + "\n")


def _lambda_over_d_mas(wavelength_um: float) -> float:
    return 1e-6 * wavelength_um / DIAMETER_M * MAS_PER_RADIAN


def _hr8799() -> Example:
    wavelength_um, pixel_scale_mas = 3.776, 9.971
    settings = Simulation(
        seed=8799,
        size=401,
        wavelength_um=wavelength_um,
        lambda_over_d=_lambda_over_d_mas(wavelength_um) / pixel_scale_mas,
        planets=(
            Planet(1720 / pixel_scale_mas, 71.0, 7.0e-5, "b"),
            Planet(955 / pixel_scale_mas, 339.0, 1.6e-4, "c"),
            Planet(690 / pixel_scale_mas, 230.0, 1.9e-4, "d"),
            Planet(400 / pixel_scale_mas, 311.0, 1.7e-4, "e"),
        ),
    )
    return Example("HR 8799-like system", settings, saturation=3e6, inner_radius_mas=94.0)


EXAMPLES: dict[str, Example] = {"hr8799": _hr8799()}

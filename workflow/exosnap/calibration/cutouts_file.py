"""calibrated/*.fits: the cutouts of one input file, or of many small ones in a row."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from exosnap.instruments.facts import Facts
from exosnap.io.cubes import CubeFile, write_cube, writing_cube

GROUP_PREFIX = "group+"  # no single file's name has a plus
_BY_FRAME = ("corners", "stars", "spots", "saturated")


@dataclass(frozen=True)
class FileInfo:
    source: str
    facts: Facts
    channels: tuple[int, ...]  # those of the source that were kept
    outer_radius: float  # px
    fixed: bool  # whether the star's place was given, and not sought
    hot_pixels: int | None  # None if they were not sought


@dataclass(frozen=True)
class Calibrated:
    """Arrays are by (channel, frame). Places are x + iy in the source's frame; NaN if not found."""

    frames: np.ndarray | CubeFile  # square cutouts
    corners: np.ndarray  # the places of their first pixels
    stars: np.ndarray  # a first guess, unless it is given or comes from spots
    spots: np.ndarray  # four each
    saturated: np.ndarray  # pixels
    stamps: np.ndarray  # (frame, channel, y, x) means of the satellite spots; or empty
    about: FileInfo

    @property
    def scales(self) -> np.ndarray:
        """Lambda/D in each channel, in pixels."""
        return self.about.facts.optics.lambda_over_d[list(self.about.channels)]

    @property
    def response(self) -> np.ndarray | None:
        """In each channel, the counts for one count a second."""
        response, layout = self.about.facts.detector.response, self.about.facts.layout
        if response is None:
            return None
        return np.broadcast_to(response, layout.channels)[list(self.about.channels)]


Frame = tuple[Calibrated, int]  # a file, and a frame's place in it


def frames_of(files: Iterable[Calibrated]) -> list[Frame]:
    return [(file, k) for file in files for k in range(file.stars.shape[1])]


_INFO, _INFOS = TypeAdapter(FileInfo), TypeAdapter(list[FileInfo])


def write_calibrated(path: Path, data: Calibrated) -> None:
    arrays = {name: value for name, value in vars(data).items() if name not in ("frames", "about")}
    write_cube(path, data.frames[()], data.about, data.about.facts.simulated, **arrays)


def read_calibrated(path: Path) -> Calibrated:
    """The inverse of `write_calibrated`. The cutouts stay on disk until they are indexed."""
    file = CubeFile(path)
    corners, stars, spots = map(file.complex, ("corners", "stars", "spots"))
    about = _INFO.validate_json(file.about)
    alike = {name: _shared(getattr(about.facts, name)) for name in ("layout", "optics", "detector")}
    about = replace(about, facts=replace(about.facts, **alike))
    saturated, stamps = file.arrays["saturated"], file.arrays["stamps"]
    del file.about, file.arrays  # thousands of files are held at once
    return Calibrated(file, corners, stars, spots, saturated, stamps, about)


@lru_cache
def _shared(part: Any) -> Any:
    """The first that was equal to it, so that files hold no copies."""
    return part


@dataclass(frozen=True, slots=True)
class _Part:
    """One file's cutouts. They lie in the corner of the group's, which may be larger."""

    file: CubeFile
    first: int
    shape: tuple[int, ...]

    def __getitem__(self, index: tuple[int, int]) -> np.ndarray:
        size = self.shape[-1]
        return self.file[index[0], self.first + index[1]][:size, :size].copy()


def write_group(path: Path, files: list[Calibrated]) -> None:
    shapes = np.array([file.frames.shape for file in files])
    channels, size, frames = int(shapes[0, 0]), int(shapes[:, -1].max()), frames_of(files)
    arrays = {name: np.concatenate([vars(f)[name] for f in files], axis=1) for name in _BY_FRAME}
    stamps = [file.stamps for file in files if file.stamps.size]
    arrays |= {"shapes": shapes, "stamped": np.array([file.stamps.size > 0 for file in files])}
    arrays["stamps"] = np.concatenate(stamps) if stamps else np.zeros(0)
    simulated = any(file.about.facts.simulated for file in files)
    with writing_cube(path, (channels, len(frames), size, size), simulated) as writer:
        for channel, number in np.ndindex(channels, len(frames)):
            cutout = frames[number][0].frames[channel, frames[number][1]]
            border = (0, size - len(cutout))
            writer.put((channel, number), np.pad(cutout, border, constant_values=np.nan))
        writer.finish([file.about for file in files], arrays)


def read_files(paths: list[Path]) -> list[Calibrated]:
    """Each input file's cutouts, from groups and from single files."""
    return [file for path in paths for file in _files_in(path)]


def _files_in(path: Path) -> list[Calibrated]:
    if not path.name.startswith(GROUP_PREFIX):
        return [read_calibrated(path)]
    cube, files, first, stamped = CubeFile(path), [], 0, 0
    by_frame = [*map(cube.complex, _BY_FRAME[:3]), cube.arrays["saturated"]]
    for k, about in enumerate(_INFOS.validate_json(cube.about)):
        shape = tuple(cube.arrays["shapes"][k].astype(int).tolist())
        corners, stars, spots, saturated = (each[:, first : first + shape[1]] for each in by_frame)
        stamps = cube.arrays["stamps"][stamped:][: shape[1] * int(cube.arrays["stamped"][k])]
        part = _Part(cube, first, shape)
        files.append(Calibrated(part, corners, stars, spots, saturated, stamps, about))  # type: ignore[arg-type]
        first, stamped = first + shape[1], stamped + len(stamps)
    cube.about = b""  # which would otherwise be held for every file
    return files

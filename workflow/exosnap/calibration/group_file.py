"""calibrated/*.fits for many small input files: their windows, one after another in time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter

from exosnap.calibration.windows_file import About, Calibrated, read_calibrated
from exosnap.io.cubes import CubeFile, writing_cube

GROUP_PREFIX = "group+"  # no single file's name has a plus
_ABOUTS = TypeAdapter(list[About])
_BY_FRAME = ("corners", "stars", "spots", "saturated")


@dataclass(frozen=True, slots=True)
class _Part:
    """One file's windows. They lie in the corner of the group's, which may be larger."""

    file: CubeFile
    first: int
    shape: tuple[int, ...]

    def __getitem__(self, index: tuple[int, int]) -> np.ndarray:
        size = self.shape[-1]
        return self.file[index[0], self.first + index[1]][:size, :size].copy()


def write_group(path: Path, files: list[Calibrated]) -> None:
    shapes = np.array([file.frames.shape for file in files])
    channels, size = int(shapes[0, 0]), int(shapes[:, -1].max())
    frames = [(file, k) for file in files for k in range(file.stars.shape[1])]
    arrays = {name: np.concatenate([vars(f)[name] for f in files], axis=1) for name in _BY_FRAME}
    stamps = [file.stamps for file in files if file.stamps.size]
    arrays |= {"shapes": shapes, "stamped": np.array([file.stamps.size > 0 for file in files])}
    arrays["stamps"] = np.concatenate(stamps) if stamps else np.zeros(0)
    simulated = any(file.about.facts.simulated for file in files)
    with writing_cube(path, (channels, len(frames), size, size), simulated) as writer:
        for channel, number in np.ndindex(channels, len(frames)):
            window = frames[number][0].frames[channel, frames[number][1]]
            border = (0, size - len(window))
            writer.put((channel, number), np.pad(window, border, constant_values=np.nan))
        writer.finish([file.about for file in files], arrays)


def read_files(paths: list[Path]) -> list[Calibrated]:
    """Each input file's windows, from groups and from single files."""
    return [
        file
        for path in paths
        for file in (
            _group(path) if path.name.startswith(GROUP_PREFIX) else [read_calibrated(path)]
        )
    ]


def _group(path: Path) -> list[Calibrated]:
    cube, files, first, stamped = CubeFile(path), [], 0, 0
    by_frame = [*map(cube.complex, _BY_FRAME[:3]), cube.arrays["saturated"]]
    for k, about in enumerate(_ABOUTS.validate_json(cube.about)):
        shape = tuple(cube.arrays["shapes"][k].astype(int).tolist())
        corners, stars, spots, saturated = (each[:, first : first + shape[1]] for each in by_frame)
        stamps = cube.arrays["stamps"][
            stamped : stamped + shape[1] * int(cube.arrays["stamped"][k])
        ]
        part = _Part(cube, first, shape)
        files.append(Calibrated(part, corners, stars, spots, saturated, stamps, about))  # type: ignore[arg-type]
        first, stamped = first + shape[1], stamped + len(stamps)
    cube.about = b""  # which would otherwise be held for every file
    return files

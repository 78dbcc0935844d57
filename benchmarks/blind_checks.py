"""Are the peers of the blind test called rightly, and do the quick forms give their results?"""

import timing  # isort: skip  # noqa: F401

import argparse
from dataclasses import replace

import numpy as np

import blind_fmmf
import blind_trap
import blind_vip
import cases
from blind_field import offsets, prepared
from blind_planets import injected
from blind_programs import PROGRAMS
from exosnap.simulate import Observation, Planet, inject


def miss(image: np.ndarray, planet: Planet) -> complex:
    """From a planet to the centroid of the map's highest peak, as x + iy in pixels."""
    grid = offsets(len(image))
    near = abs(grid - grid.flat[image.argmax()]) < 3
    weights = np.maximum(image[near] - image.max() / 2, 0)
    return np.average(grid[near], weights=weights) - complex(*planet.offset())


def show_places(empty: Observation, contrast: float, programs: list[str]) -> None:
    planet = Planet(5.2 * empty.lambda_over_d, 62.0, contrast)
    case = injected(empty, [planet])
    ours = inject(empty, [planet])
    show_difference("Injection", *(each.frames - empty.frames for each in (ours, case)))
    for program in programs:
        *_, image = next(iter(PROGRAMS[program].values()))(case).values()
        print(
            f"{program:10} misses a bright planet by {abs(miss(image, planet)):.2f} px", flush=True
        )


def show_difference(name: str, quick: np.ndarray, unchanged: np.ndarray) -> None:
    tested = unchanged != 0
    share = np.sqrt(np.mean((quick - unchanged)[tested] ** 2)) / unchanged[tested].std()
    print(f"{name:10} changes by {share:.1e} of its scatter, at {tested.sum()} pixels", flush=True)


def show_differences(case: Observation) -> None:
    small, ring, options = prepared(case), range(7, 8), blind_fmmf.Options()
    both = (run(small, ring, options) for run in (blind_fmmf.quick, blind_fmmf.unchanged))
    show_difference("FMMF", *both)
    places = abs(offsets(small.frames.shape[-1])) == 25
    quick = dict(zip(blind_trap.SETTINGS, blind_trap.quick(small, places), strict=True))
    for name, setting in {"TRAP": (0.3, False), "weighted": (0.3, True)}.items():
        show_difference(name, quick[setting], blind_trap.unchanged(small, places, *setting))
    both = (blind_vip.paco(case, 1.0, 1.5, fast)["SNR"] for fast in (True, False))
    show_difference("PACO", *both)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", choices=cases.NAMES, default="betapic-early")
    parser.add_argument("--contrast", type=float, default=1e-3, help="of the bright planet")
    parser.add_argument("--backwards", action="store_true", help="reverse the rotation")
    parser.add_argument("--programs", nargs="+", choices=PROGRAMS, default=list(PROGRAMS))
    args = parser.parse_args()
    case = cases.load(args.case)
    if args.backwards:
        case = replace(case, angles=-case.angles)
    show_differences(case)
    show_places(case, args.contrast, args.programs)


if __name__ == "__main__":
    main()

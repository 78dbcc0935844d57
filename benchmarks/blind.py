"""A blind test: how many hidden planets does each program find, for as many false detections?"""

import timing  # isort: skip  # noqa: F401

import argparse
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

import blind_planets
import blind_tables
import cases
from blind_field import cached
from blind_programs import OURS, PROGRAMS
from blind_scores import peaks, versions
from exosnap.simulate import Observation


def maps_of(
    program: str, case: Observation, label: str, args: argparse.Namespace
) -> dict[str, np.ndarray]:
    """A map for each setting. exosnap has only one, which is scored as it comes."""
    made = {}
    for name, run in PROGRAMS[program].items():
        path = args.cache / program / re.sub(r"[^\w.]+", "-", name) / f"{label}.npz"
        for output, image in cached(run, case, path, program in args.redo).items():
            forms = {"as it is": image} if program == OURS else versions(image, case)
            made |= {f"{name}; {output}; {form}": each for form, each in forms.items()}
    return made


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, required=True, help="the folder that keeps the maps")
    parser.add_argument("--programs", nargs="+", choices=PROGRAMS, default=list(PROGRAMS))
    parser.add_argument("--redo", nargs="+", choices=PROGRAMS, default=[], help="even if cached")
    parser.add_argument("--cases", nargs="+", choices=cases.NAMES, default=cases.NAMES)
    parser.add_argument("--draws", type=int, default=4, help="sequences for each case")
    args = parser.parse_args()
    if args.draws < 1:
        parser.error("--draws must be at least 1")
    results = {program: defaultdict(lambda: defaultdict(list)) for program in args.programs}
    for name in args.cases:
        for draw in range(args.draws):
            case = blind_planets.sequence(name, draw, args.cache)
            for program, settings in results.items():
                for setting, image in maps_of(program, case, f"{name}-{draw}", args).items():
                    settings[setting][name].append(peaks(image, case))
    blind_tables.show(results)


if __name__ == "__main__":
    main()

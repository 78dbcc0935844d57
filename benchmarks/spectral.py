"""SDI on a simulated SPHERE/IFS sequence, at the real wavelengths and angles of V471 Tau.

python benchmarks/spectral.py depth    # ADI, SDI and both, beside VIP's best ADI + SDI PCA
python benchmarks/spectral.py size     # the workflow on 39 × 60 × 290 × 290, beside 0.1.0

After `size`, `--alone` leaves out release 0.1.0, and `--vip` also times VIP's PCA.
"""

import timing  # isort: skip  # noqa: F401

import os
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from astropy.io import fits

import exosnap
import peers
from exosnap.simulate import Planet
from exosnap.simulate.ifs import EXTREME_AO, simulate_ifs
from running import RELEASE, run_workflow, warm_up
from scoring import read, views

RADII = np.array([2.5, 3.5, 5.0, 7.0, 9.5, 12.0])  # lambda/D of the first channel
VISITS = 3  # planets at each


def v471_tau():
    folder = Path(os.environ["EXOSNAP_TEST_DATA"], "sphere_ifs_v471tau")
    return [
        fits.getdata(folder / f"{name}.fits").astype(float) for name in ("wavelengths", "angles")
    ]


def as_sequence(case):
    first = case.channels[0]
    geometry = {"center": first.center, "lambda_over_d": first.lambda_over_d, "outer_radius": 46}
    return exosnap.Sequence(
        case.frames, first.angles, case.psf, wavelengths=case.wavelengths, **geometry
    )


def vip_pca(case, modes, passes, **options):
    from vip_hci.psfsub import pca

    frames = case.frames / case.psf.max(axis=(1, 2))[:, None, None, None]
    scales = case.wavelengths.max() / case.wavelengths
    options = {"svd_mode": "eigen", "imlib2": "opencv", **peers.FAST_ROTATION, **options}
    return pca(
        frames, case.channels[0].angles, scale_list=scales, ncomp=modes, adimsdi=passes,
        check_memory=False, mask_center_px=4, **peers.QUIET, **options,
    )  # fmt: skip


def vip_images(case, only=None):
    """One pass over all frames, or one in wavelength and then one in time; mean or median."""
    forms = [("single", k) for k in (10, 20, 40, 70, 120, 200)]
    forms += [("double", pair) for pair in ((2, 3), (4, 3), (4, 8), (7, 3), (7, None), (3, None))]
    names = {f"{p} {k} {s}": (k, p, s) for p, k in forms for s in ("mean", "median")}
    return {
        name: vip_pca(case, k, p, collapse=s)
        for name, (k, p, s) in names.items()
        if (name in only if only else s == "mean")
    }


def limits(reduce, case, contrast=None, visits=VISITS):
    """For each view of each image, the 5-sigma limits and the throughputs."""
    scale = case.channels[0].lambda_over_d
    radii, empty = RADII * scale, views(reduce(case), 1.2 * scale)
    around = np.arange(0.0, 360, 2)
    noise = {
        key: read(image, *np.meshgrid(radii, around)).std(axis=0) for key, image in empty.items()
    }
    contrast = 5 * next(iter(noise.values())) if contrast is None else contrast
    kept = {key: np.zeros(len(radii)) for key in empty}
    for visit in range(visits):
        for at in (slice(0, None, 2), slice(1, None, 2)):
            angles = 20 + 107.0 * visit + 137.0 * np.arange(len(radii[at]))
            planted = case.inject(map(Planet, radii[at], angles, contrast[at]))
            for key, image in views(reduce(planted), 1.2 * scale).items():
                kept[key][at] += read(image - empty[key], radii[at], angles) / contrast[at] / visits
    return {key: (5 * noise[key] / np.maximum(kept[key], 1e-9), kept[key]) for key in empty}


def best(found):
    return min(found, key=lambda key: np.log(found[key][0]).mean())


def show(name, limit, kept):
    values = "".join(f"{1e6 * each:8.1f}" for each in (*limit, np.exp(np.log(limit).mean())))
    print(f"{name:44}{values}  {kept.min():.2f} to {kept.max():.2f}", flush=True)


def depth():
    microns, angles = v471_tau()
    turning, still = simulate_ifs(microns, angles), simulate_ifs(microns, 0 * angles)
    print(
        f"{'limit / 1e-6, at lambda/D':44}{''.join(f'{r:8.1f}' for r in RADII)}    mean  throughput"
    )
    runs = {"ADI + SDI": (turning, {}), "ADI": (turning, {"use": "adi"})}
    runs |= {"SDI": (turning, {"use": "sdi"}), "SDI, with no rotation": (still, {})}
    own = {}
    for name, (case, pins) in runs.items():
        settings = exosnap.tune(as_sequence(case), **pins)
        found = limits(lambda c, s=settings: {"": exosnap.reduce(as_sequence(c), s).image}, case)
        own[name] = found["", "plain"][0]
        show(name, *found["", "plain"])
    rough = limits(vip_images, turning, 2 * own["ADI + SDI"], visits=1)
    name = best(rough)[0]
    finalists = partial(vip_images, only=[name, name.replace("mean", "median")])
    found = limits(finalists, turning, rough[best(rough)][0])
    show(f"VIP: {', '.join(best(found))}", *found[best(found)])


def write_case(folder, frames, width):
    """The files of a sequence with one planet, and the configuration that names them."""
    microns, angles = v471_tau()[0], np.linspace(-20, 20, frames)
    case = simulate_ifs(microns, angles, replace(EXTREME_AO, size=width + 1))
    case = case.inject([Planet(50 * width / 290, 70, 1e-5)])
    files = {"science": "cube.fits", "psf": "psf.fits"}
    files |= {"angles": "angles.txt", "wavelengths": "microns.txt"}
    keys = {key: str(folder / name) for key, name in files.items()}
    fits.writeto(keys["science"], case.frames[..., :width, :width])
    fits.writeto(keys["psf"], case.psf)
    np.savetxt(keys["angles"], angles)
    np.savetxt(keys["wavelengths"], microns)
    keys |= {"center": [width // 2] * 2, "diameter": "8.2 m", "pixel_scale": "7.46 mas"}
    return case, {"sequences": {"ifs": keys}}


def timed_run(config, commit):
    """The wall time and the jobs of one run, which are also printed."""
    with tempfile.TemporaryDirectory() as folder:
        seconds, jobs = run_workflow(Path(folder), config, commit=commit)
        print(Path(folder, "results/ifs/candidates.csv").read_text())
    total = sum(own for own, _ in jobs.values())
    for job, (own, peak) in jobs.items():
        print(f"{job:40}{own:7.1f} s{own / total:6.0%}{peak:7} MB")
    name, most = "0.1.0" if commit else "This code", max(peak for _, peak in jobs.values())
    print(f"{name}: {seconds:.0f} s in all, and {most} MB in the largest job.\n", flush=True)
    return seconds, jobs


def size(*flags, frames=60, width=290):
    commits = [None] if "--alone" in flags else [None, RELEASE]
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        warm_up(write_case(Path(small), 8, 50)[1], commits)
        case, config = write_case(Path(large), frames, width)
        (seconds, jobs), *others = [timed_run(config, commit) for commit in commits]
    for before, _ in others:
        print(f"The workflow is {before / seconds:.2f} times as fast as in 0.1.0.", flush=True)
    if "--vip" in flags:
        began = time.perf_counter()
        vip_pca(case, 40, "single")
        peer = time.perf_counter() - began
        image = jobs["ifs/whole-batches-1"][0] + jobs["ifs/whole-stack"][0]
        print(f"One reduction takes {image:.0f} s, and VIP's takes {peer:.0f} s.")


if __name__ == "__main__":
    {"depth": depth, "size": size}[sys.argv[1]](*sys.argv[2:])

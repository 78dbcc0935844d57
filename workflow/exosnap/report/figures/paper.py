"""The figures of Thompson & Marois (2021) for any sequence: PDF, PNG and the data of each."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from exosnap.forward_model.sources import places, position_angle, without
from exosnap.preprocessing.grid import Grid
from exosnap.products.csv_files import write_table
from exosnap.products.image import FinalImage, write_maps
from exosnap.report.figures import paper_noise
from exosnap.report.figures.sky_images import label_decades, scale_and_compass, show_sky, stretch
from exosnap.report.figures.style import line_style, save_figure, unit_name
from exosnap.subtraction.engines.regions import diagnostics
from exosnap.subtraction.engines.regions.batching import target_batches
from exosnap.subtraction.engines.regions.engine import RegionEngine
from exosnap.subtraction.running import engine_for
from exosnap.subtraction.settings import Settings

INNER_FIELD = 10.0  # lambda/D, that single frames and batches are shown to
PAGE, COLUMN = 7.1, 3.5  # inches
_JOURNAL: Any = {"font.size": 8, "axes.titlesize": 9, "legend.fontsize": 7, "lines.linewidth": 1.2}

Maps = dict[str, np.ndarray]
Rows = list[dict]


@dataclass(frozen=True)
class Reduced:
    settings: Settings
    final: FinalImage
    clean: np.ndarray  # without the companions
    limit: np.ndarray  # rows of separation (mas) and contrast


def write_paper_figures(folder: Path, grid: Grid, methods: dict[str, Reduced]) -> None:
    like = methods["multi"].final
    raw = paper_noise.raw_frame(without(grid, methods["multi"].settings.companions))
    images = {"raw frame": raw} | {name: each.clean for name, each in methods.items()}
    curves = {name: each.limit for name, each in methods.items()}
    with matplotlib.rc_context(_JOURNAL):
        made: dict[str, tuple[Figure, Maps | Rows]] = {
            "regions": _regions(grid, like),
            "single_frames": _single_frames(grid, methods),
            "coefficients": _coefficients(grid, methods),
            "batch": _batch(grid, methods),
            "images": _gallery({k: v.final.result.image for k, v in methods.items()}, like, 4),
            "contrast": paper_noise.contrast(raw, curves, like, COLUMN),
            "histograms": paper_noise.histograms(images, like, COLUMN),
            "tails": paper_noise.tails(images, like, COLUMN),
        }
        for name, (figure, data) in made.items():
            if like.labels.simulated:
                figure.suptitle("Simulated data", x=0.01, ha="left", fontsize=7)
            save_figure(folder / f"{name}.pdf", figure, dpi=300)
            figure.set_layout_engine("none")  # the PNG keeps the layout of the PDF
            save_figure(folder / f"{name}.png", figure, dpi=200)
            if isinstance(data, dict):
                write_maps(folder / f"{name}.fits", like, data)
            else:
                write_table(folder / f"{name}.csv", data)


def _gallery(images: Maps, like: FinalImage, columns: int) -> tuple[Figure, Maps]:
    """Panels on one colour scale."""
    columns = min(columns, len(images))
    rows = -(-len(images) // columns)
    figure = Figure(figsize=(PAGE, 0.25 + rows * (0.25 + 6.1 / columns)), layout="constrained")
    panels, norm = figure.subplots(rows, columns, squeeze=False).ravel(), stretch(images.values())
    for axes, (title, image) in zip(panels, images.items(), strict=False):
        drawn = show_sky(axes, image, like.pixel_scale_mas, norm)
        scale_and_compass(axes)
        axes.set_title(title)
    for axes in panels[len(images) :]:
        axes.set_axis_off()
    unit = unit_name(like.result.calibrated).replace(" (", "\n(")
    label_decades(figure.colorbar(drawn, ax=list(panels), label=unit, shrink=0.9, pad=0.02), norm)
    return figure, images


def _regions(grid: Grid, like: FinalImage) -> tuple[Figure, Maps]:
    figure, maps = Figure(figsize=(PAGE, 3.3), layout="constrained"), Maps()
    pair = {g: diagnostics.ring_at(grid, g, 3.5 * grid.lambda_over_d) for g in ("paper", "ring")}
    half = int(1.25 * max(ring.noise_range[1] for ring in pair.values()))
    for axes, (name, ring) in zip(figure.subplots(1, 2), pair.items(), strict=True):
        sector, noise = diagnostics.region_maps(ring, half)
        maps |= {f"{name} subtraction weight": sector, f"{name} optimization weight": noise}
        drawn = show_sky(axes, noise, like.pixel_scale_mas, Normalize(0, 1), "Blues")
        shape: dict = {"origin": "lower", "extent": drawn.get_extent(), "colors": "#E69F00"}
        axes.contourf(sector, [0.5, 1.1], **shape)
        axes.fill([], [], color="#E69F00", label="subtraction region")
        scale_and_compass(axes)
        axes.set_title(f"geometry: {name}")
        axes.legend(loc="upper left")
    figure.colorbar(drawn, ax=figure.axes, label="weight in the optimization region", shrink=0.9)
    return figure, maps


def _targets(grid: Grid) -> np.ndarray:
    """Frames from early, halfway and late in the sequence, in its middle channel."""
    transforms = grid.transforms
    frames = transforms.targets[transforms.channel[transforms.targets] == grid.channels // 2]
    return np.unique(frames[(len(frames) * np.array([1, 3, 5])) // 6])


def _engine(grid: Grid, reduced: Reduced) -> tuple[RegionEngine, Settings]:
    engine = engine_for(grid, reduced.settings)
    assert isinstance(engine, RegionEngine)
    return engine, reduced.settings


def _single_frames(grid: Grid, methods: dict[str, Reduced]) -> tuple[Figure, Maps]:
    targets, images = _targets(grid), Maps()
    for name in ("loci", "single"):
        pictures = diagnostics.batch_pictures(
            *_engine(grid, methods[name]), list(targets[:, None]), INNER_FIELD * grid.lambda_over_d
        )
        titles = (f"{name}, frame {grid.transforms.epoch[k]}" for k in targets)
        images |= dict(zip(titles, pictures, strict=True))
    return _gallery(images, methods["single"].final, len(targets))


def _batch(grid: Grid, methods: dict[str, Reduced]) -> tuple[Figure, Maps]:
    (engine, multi), radius = _engine(grid, methods["multi"]), INNER_FIELD * grid.lambda_over_d
    batches = target_batches(engine.filtered(multi), multi)
    batch, images = batches[len(batches) // 2], Maps()
    for name in ("loci", "single"):
        each = diagnostics.batch_pictures(
            *_engine(grid, methods[name]), list(batch[:, None]), radius
        )
        images[f"{name}, mean of {len(batch)} frames"] = (
            np.ma.masked_invalid(each).mean(axis=0).filled(np.nan)
        )
    images[f"multi, {len(batch)} at once"] = diagnostics.batch_pictures(
        engine, multi, [batch], radius
    )[0]
    return _gallery(images, methods["multi"].final, 3)


def _coefficients(grid: Grid, methods: dict[str, Reduced]) -> tuple[Figure, Rows]:
    """In the region of the innermost companion; or without one, 4 lambda/D to the North."""
    sources = places(grid.lambda_over_d, methods["single"].settings)
    place, target = min(sources, key=abs, default=4j * grid.lambda_over_d), _targets(grid)[-1]
    figure = Figure(figsize=(PAGE, 2.8), layout="constrained")
    axes, found = figure.subplots(), {}
    for name in ("single", "loci"):
        found[name], allowed = diagnostics.coefficients(
            *_engine(grid, methods[name]), target, place
        )
        axes.plot(found[name], **line_style(name))
    rejected = np.flatnonzero(~allowed)
    axes.plot(rejected, 0 * rejected, "ks", markersize=4, fillstyle="none", label="loci rejects")
    arcsec = abs(place) * methods["single"].final.pixel_scale_mas / 1000
    axes.set(xlabel="frame", ylabel="coefficient, for unit throughput")
    axes.set_title(f"Target frame {target}, near {arcsec:.2f}″ and PA {position_angle(place):.0f}°")
    axes.legend()
    return figure, [
        {"frame": k, "target": k == target, "loci_rejects": not allowed[k]}
        | {name: values[k] for name, values in found.items()}
        for k in range(len(allowed))
    ]

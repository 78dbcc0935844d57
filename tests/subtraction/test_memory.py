"""How the memory of a reduction grows."""

import tracemalloc

import pytest

from scenes import make_scene

SCENE = make_scene(count=5).near(12)


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.mark.parametrize("method", ["multi", "whole"])
def test_memory_grows_no_faster_than_the_frames(method):
    scenes = [make_scene(count=n).near(15, 2) for n in (10, 250, 750)]
    _, few, many = (peak_bytes(lambda scene=scene: scene.reduce(method)) for scene in scenes)
    assert many < 3.2 * few


def test_memory_does_not_grow_with_injections():
    def inject(count):
        for pa in range(count):
            SCENE.with_planet(12, 30 * pa, 1e-5).reduce("whole")

    inject(1)
    assert peak_bytes(lambda: inject(10)) < 1.3 * peak_bytes(lambda: inject(1))

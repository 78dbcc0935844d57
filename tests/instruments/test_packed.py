"""Files that are packed read as the plain ones do."""

import bz2
import gzip

import ncompress
import numpy as np
import pytest

from exosnap import InputError
from exosnap.files.images import is_fits
from exosnap.files.packed import open_unpacked

PACKERS = {"": bytes, ".gz": gzip.compress, ".bz2": bz2.compress, ".Z": ncompress.compress}
NOISE = np.random.default_rng(0).integers(0, 40, 300_000, dtype=np.uint8).tobytes()


@pytest.mark.parametrize("suffix", PACKERS)
def test_packing_is_told_by_content_and_undone(tmp_path, suffix):
    path = tmp_path / "unnamed"
    path.write_bytes(PACKERS[suffix](NOISE))
    with open_unpacked(path) as stream:
        assert stream.read(10) == NOISE[:10]
        assert stream.seek(0, 2) == len(NOISE)
        stream.seek(200_000)
        assert stream.read() == NOISE[200_000:]
    assert not is_fits(path)


@pytest.mark.parametrize("suffix", [".gz", ".bz2", ".Z"])
def test_damage_names_the_file(tmp_path, suffix):
    packed = PACKERS[suffix](NOISE)
    path = tmp_path / f"angles.txt{suffix}"
    path.write_bytes(packed[:300] + b"\xff" * 100 + packed[400:])
    with (
        pytest.raises(InputError, match=r"angles\.txt.* is truncated or damaged"),
        open_unpacked(path) as stream,
    ):
        stream.read()

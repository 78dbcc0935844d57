"""The file that holds the tuned settings."""

import pytest

from exosnap.core.errors import InputError
from exosnap.products.settings_file import read_settings, write_settings
from exosnap.subtraction.settings import Settings


def test_settings_survive_storage_and_a_newer_format_is_refused(tmp_path):
    bag = ({"alpha": 1e-12, "n_refs": 3, "batch_size": 2},)
    settings = Settings(
        method="multi", alpha=((1.5, 1e-5), (3, 0.1)), n_refs=4, batch_size=5, bag=bag
    )
    path = tmp_path / "settings.yaml"
    write_settings(path, settings, ("a: note",))
    assert read_settings(path) == (settings, ("a: note",))
    path.write_text(path.read_text().replace("format_version: 1", "format_version: 2"))
    with pytest.raises(InputError, match="Upgrade"):
        read_settings(path)

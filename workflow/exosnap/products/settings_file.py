"""settings.yaml: the tuned settings of one method."""

from pathlib import Path

import yaml
from pydantic import ValidationError

from exosnap.core.errors import InputError
from exosnap.io.atomic import write_text
from exosnap.io.documents import read_yaml
from exosnap.io.metadata import FORMAT_VERSION, check_format, stamp_id
from exosnap.subtraction.settings import Settings

_HEADING = "# Tuned by exosnap. Lengths are in lambda/D. Pairs are [separation, value].\n"


def write_settings(path: Path, settings: Settings, notes: tuple[str, ...] = ()) -> None:
    """Write the settings, with the sweep's warnings."""
    values = settings.relevant()
    document = {"format_version": FORMAT_VERSION, "method": values.pop("method"), **values}
    body = yaml.safe_dump(
        document | {"notes": list(notes), "provenance": stamp_id()},
        sort_keys=False,
        default_flow_style=None,
        width=100,
    )
    write_text(path, _HEADING + body)


def read_settings(path: Path) -> tuple[Settings, tuple[str, ...]]:
    """The inverse of `write_settings`."""
    document = read_yaml(path)
    check_format(document.pop("format_version", None), path)
    notes = tuple(map(str, document.pop("notes", None) or ()))
    document.pop("provenance", None)
    try:
        return Settings.model_validate(document), notes
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"{key}: " for key in first["loc"][:1])
        raise InputError(
            f"{path}: {place}{first['msg']}. Correct it, or delete the file to tune again."
        ) from None

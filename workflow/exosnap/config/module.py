"""The configuration that another Snakemake workflow gives to exosnap as a module."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from exosnap.config.load import config_from
from exosnap.config.specs import Config
from exosnap.core.errors import InputError
from exosnap.io.documents import read_yaml
from exosnap.io.text import read_text

_LABEL = Path("the module's config")


def load_module_config(keys: dict[str, Any], files: list[Path]) -> Config:
    """`keys` are what Snakemake passes on, and `files` are those that it has read.

    Snakemake's users write paths from the working directory, and `exosnap init` writes them from
    the file's folder. The one of these under which the frames are found is taken.
    """
    keys = next(filter(None, (_as_written(keys, file) for file in files)), keys)
    configs, errors = {}, []
    for folder in dict.fromkeys([Path.cwd(), *(file.parent for file in files)]):
        try:
            configs[folder] = config_from(keys, _LABEL, folder)
        except InputError as error:
            errors.append(error)
    if not configs:
        raise errors[0]
    found = {folder: frames for folder, each in configs.items() if (frames := _frames(each))}
    most = max(found, key=lambda folder: len(found[folder]), default=next(iter(configs)))
    for folder, frames in found.items():
        if not frames <= found[most]:
            raise InputError(
                f"{_LABEL}: its relative paths lead to frames both from {most} and from {folder}. "
                "Write them as absolute paths."
            )
    return configs[most]


def _frames(config: Config) -> set[Path]:
    specs = [spec for spec in config.sequences.values() if not spec.example]
    return {path.resolve() for spec in specs for path in spec.sources.science if path.exists()}


def _as_written(keys: dict[str, Any], file: Path) -> dict[str, Any] | None:
    """The same keys by exosnap's own reader, if they are the file's, or one section of it.

    Snakemake follows YAML 1.1, in which 010 is 8, 1:30 is 90, and a star named NO is false.
    """
    with suppress(InputError, yaml.YAMLError, TypeError):
        theirs = json.loads(json.dumps(yaml.safe_load(read_text(file)), default=str))
        ours = read_yaml(file)
        pairs = [(theirs, ours), *((theirs.get(name), ours[name]) for name in ours)]
        return next((written for read, written in pairs if read == keys), None)
    return None

"""What the rules need to know of a configuration: names, input files and parameters."""

import hashlib
import json
import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from exosnap.calibrate.tasks import FileTask, MasterTask
from exosnap.config.load import SIMULATED, load_config
from exosnap.config.specs import Config, SequenceSpec
from exosnap.errors import InputError
from exosnap.files.paths import fingerprint
from exosnap.jobs import server
from exosnap.jobs.inputs import Inputs
from exosnap.simulate.example import EXAMPLES

#: The key by which `exosnap run` names the configuration, so that Snakemake need not parse it.
CONFIG_KEY = "exosnap_config"

Wildcards = Any


def load_plan(workflow: Any) -> "Plan":
    """The plan for a Snakemake workflow. Bad input ends the process, with one message."""
    try:
        overrides = dict(workflow.config_settings.config or {})
        config = load_config(_config_file(workflow, overrides.pop(CONFIG_KEY, None)), overrides)
        plan = Plan(config)
        if workflow.is_main_process:
            from exosnap.jobs.preflight import preflight

            for inputs in plan.inputs.values():
                preflight(inputs)
    except InputError as error:
        sys.exit(f"exosnap: {error}")
    return plan


def _config_file(workflow: Any, encoded: str | None) -> Path:
    given = list(workflow.overwrite_configfiles or [])
    if len(given) + bool(encoded) > 1:
        raise InputError("more than one configuration file was given. Merge them into one.")
    if encoded:
        return Path(bytes.fromhex(encoded.removeprefix("hex")).decode(errors="surrogateescape"))
    return Path(given[0] if given else workflow.basedir, *([] if given else ["config.yaml"]))


def config_argument(path: Path) -> str:
    """The ``--config`` entry for a file, in a form that Snakemake leaves as it is."""
    return f"{CONFIG_KEY}=hex{str(path.absolute()).encode(errors='surrogateescape').hex()}"


def shell_prefix(own_environments: bool) -> str:
    """Shell code that defines ``job``. It uses this Python, unless rules get conda's."""
    python = "python" if own_environments else sys.executable
    launcher = Path(__file__).with_name("launch.py")
    address = "" if own_environments else server.start()
    command = (
        shlex.join([python, "-P", str(launcher), address]).replace("{", "{{").replace("}", "}}")
    )
    return f'set -euo pipefail; job() {{{{ {command} "$@"; }}}}; '


def memory_mb(wildcards: Wildcards, input: Any, attempt: int) -> int:
    """A job's memory: the libraries and a solve, and a few copies of its input."""
    return attempt * int(1000 + 5 * input.size_mb)


def any_of(names: Iterable[str]) -> str:
    """A pattern that matches just these names."""
    return "|".join(map(re.escape, names))


class Plan:
    """Methods that take `wildcards` serve as input and parameter functions."""

    def __init__(self, config: Config) -> None:
        self.methods = config.methods
        self.sequences = config.sequences
        self.parts = config.batch_jobs
        self.inputs = {name: Inputs(spec) for name, spec in config.sequences.items()}

    def examples(self) -> dict[str, tuple[str, list[str]]]:
        """For each simulated sequence, its example's name and the files that it makes."""
        return {
            name: (
                spec.example,
                _names(EXAMPLES[spec.example].files(SIMULATED.format(sequence=name))),
            )
            for name, spec in self.sequences.items()
            if spec.example
        }

    def master_inputs(self, wildcards: Wildcards) -> list[str]:
        return _names(self._master(wildcards).inputs)

    def master(self, wildcards: Wildcards) -> str:
        task = self._master(wildcards)
        return self._parameters(wildcards, task, task.files)

    def calibration_inputs(self, wildcards: Wildcards) -> list[str]:
        return _names(self._file(wildcards).inputs)

    def calibration(self, wildcards: Wildcards) -> str:
        task, masters = self._file(wildcards), self._of(wildcards).tasks.masters
        return self._parameters(wildcards, task, [p for p in task.inputs if p not in masters])

    def calibrated(self, wildcards: Wildcards) -> list[str]:
        return _names(self._of(wildcards).tasks.made("science", "reference", "center"))

    def registration_files(self, wildcards: Wildcards) -> list[str]:
        return _names(self._spec(wildcards).registration.files)

    def registration(self, wildcards: Wildcards) -> str:
        spec, notes = self._spec(wildcards), self._of(wildcards).notes
        order = hashlib.sha256(ascii(self.calibrated(wildcards)).encode()).hexdigest()[:16]
        more = {"center": spec.calibration.center, "notes": notes, "order": order}
        return self._parameters(wildcards, spec.registration, spec.registration.files, **more)

    def psf_inputs(self, wildcards: Wildcards) -> list[str]:
        return _names(self._of(wildcards).psf_files)

    def psf(self, wildcards: Wildcards) -> str:
        return json.dumps(self._spec(wildcards).observation.psf_attenuation)

    def star_psf(self, wildcards: Wildcards) -> list[str]:
        inputs = self._of(wildcards)
        return [str(inputs.folder / "psf.fits")] if inputs.psf_files else []

    def observation_files(self, wildcards: Wildcards) -> list[str]:
        return _names(self._spec(wildcards).observation.files)

    def observation(self, wildcards: Wildcards) -> str:
        spec = self._spec(wildcards).observation
        return self._parameters(wildcards, spec, spec.files)

    def pins(self, wildcards: Wildcards) -> str:
        return json.dumps(self._spec(wildcards).pins[wildcards.method].given())

    def threads(self, wildcards: Wildcards) -> int:
        """Methods that make many small solves are bound by Python, and gain nothing from more."""
        return 4 if wildcards.method == "multi" else 1

    def _spec(self, wildcards: Wildcards) -> SequenceSpec:
        return self.sequences[wildcards.sequence]

    def _of(self, wildcards: Wildcards) -> Inputs:
        return self.inputs[wildcards.sequence]

    def _master(self, wildcards: Wildcards) -> MasterTask:
        inputs = self._of(wildcards)
        return inputs.tasks.masters[inputs.folder / "masters" / f"{wildcards.file}.fits"]

    def _file(self, wildcards: Wildcards) -> FileTask:
        inputs = self._of(wildcards)
        return inputs.tasks.files[inputs.folder / "calibrated" / f"{wildcards.file}.fits"]

    def _parameters(
        self, wildcards: Wildcards, spec: object, files: Iterable[Path], **more: object
    ) -> str:
        """JSON for a job. Fingerprints make it run again if an older file replaces an input."""
        prints = [] if self._spec(wildcards).example else [fingerprint(path) for path in files]
        return json.dumps({**to_jsonable_python(spec), "fingerprints": prints, **more})


def _names(paths: Iterable[Path]) -> list[str]:
    return [str(path) for path in paths]

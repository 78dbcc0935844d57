"""What happens as Snakemake reads the rules: the configuration is checked, and a shell set up."""

import shlex
import sys
from pathlib import Path
from typing import Any

from exosnap.config.load import load_config
from exosnap.errors import InputError
from exosnap.jobs import CLUSTER_KEY, CONFIG_KEY, server
from exosnap.jobs.plan import Plan
from exosnap.jobs.recovery import clear_after_a_kill


def load_plan(workflow: Any) -> Plan:
    """The plan for a Snakemake workflow. With no usable sequence, it ends the process."""
    try:
        overrides = dict(workflow.config_settings.config or {})
        on_cluster = bool(overrides.pop(CLUSTER_KEY, False))
        config = load_config(_config_file(workflow, overrides.pop(CONFIG_KEY, None)), overrides)
    except InputError as error:
        sys.exit(f"exosnap: {error}")
    plan = Plan(config)
    if workflow.is_main_process:
        plan.check(on_cluster)
        messages = "\n".join(f"exosnap: {cause}" for cause in plan.refused.values())
        if not plan.sequences:
            sys.exit(messages)
        if messages:
            print(f"{messages}\nexosnap: the other sequences go ahead.", file=sys.stderr)
        clear_after_a_kill()
    return plan


def keep_going(workflow: Any) -> None:
    """One sequence's failure stops no other, also under plain `snakemake` with no profile."""
    workflow.scheduler.keepgoing = True


def _config_file(workflow: Any, encoded: str | None) -> Path:
    given = list(workflow.overwrite_configfiles or [])
    if len(given) + bool(encoded) > 1:
        raise InputError("more than one configuration file was given. Merge them into one.")
    if encoded:
        return Path(bytes.fromhex(encoded.removeprefix("hex")).decode(errors="surrogateescape"))
    return Path(given[0] if given else workflow.basedir, *([] if given else ["config.yaml"]))


def job(step: str) -> str:
    """A rule's command, which calls the function of that name in `exosnap.jobs.steps`."""
    files = "--input {input:q} --output {output:q} --log {log:q}"
    return f"job {step} {files} --params {{params:q}} --threads {{threads}}"


def shell_prefix(own_environments: bool) -> str:
    """Shell code that defines ``job``. It uses this Python, unless rules get conda's."""
    python = "python" if own_environments else sys.executable
    launcher = Path(__file__).with_name("launch.py")
    address = "" if own_environments else server.start()
    command = (
        shlex.join([python, "-P", str(launcher), address]).replace("{", "{{").replace("}", "}}")
    )
    return f'set -euo pipefail; job() {{{{ {command} "$@"; }}}}; '

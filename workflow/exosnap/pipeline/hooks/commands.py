"""Which of Snakemake's jobs are exosnap's, and how they reach their steps."""

import shlex
from collections.abc import Callable
from typing import Any

from exosnap.pipeline.workers import Workers

_COMMAND = (
    "printf '%s\\0' STEP --input {input:q} --output {output:q} --log {log:q} --params {params:q} "
    '--threads {threads} | "$EXOSNAP_PYTHON" -P "$EXOSNAP_LAUNCHER"'
)
_steps: dict[str, str] = {}  # by command


def job(step: str) -> str:
    """A rule's command, which calls the function of that name in `exosnap.pipeline.steps`."""
    _steps[command := _COMMAND.replace("STEP", shlex.quote(step))] = step
    return command


def step_of(rule: Any) -> str | None:
    """None for a rule of another workflow's, and for one that runs nothing."""
    return _steps.get(rule.shellcmd)


def skip_the_shell(workflow: Any, workers: Workers, on_kill: Callable[[str], None]) -> None:
    """Send the jobs that run on this machine to the workers. The command is the fallback."""
    from snakemake.exceptions import SpawnedJobError

    def direct(step: str, in_a_shell: Callable[..., None]) -> Callable[..., None]:
        def run(*given: Any) -> None:
            inputs, outputs, params, _, threads, _, logs = given[:7]
            words = [step, "--input", *inputs, "--output", *outputs, "--log", *logs]
            try:
                status = workers.do(
                    [*map(str, [*words, "--params", *params, "--threads", threads])]
                )
            except OSError:
                return in_a_shell(*given)
            if status is None:
                on_kill(logs[0])
            if status != 0:
                raise SpawnedJobError  # which says that the job has given its own message

        return run

    for rule in workflow.rules:
        if (step := step_of(rule)) and not rule.benchmark:
            rule.run_func = direct(step, rule.run_func)

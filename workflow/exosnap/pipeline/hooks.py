"""All that exosnap uses of Snakemake's internals. pyproject.toml bounds its version for them.

Snakemake's public hooks are skipped in a module, and come too late to change the plan. So
`attach` puts exosnap's own steps round the building of the graph of jobs.
"""

import gc
import os
import shlex
import signal
import sys
import threading
from pathlib import Path
from typing import Any

from exosnap.core.errors import InputError
from exosnap.io.atomic import RUN_VARIABLE
from exosnap.pipeline import launch, runs, server
from exosnap.pipeline.outdated import PlannedJob, announcement
from exosnap.pipeline.plan import Plan
from exosnap.pipeline.recovery import report_failures

_COMMAND = (
    "printf '%s\\0' STEP --input {input:q} --output {output:q} --log {log:q} --params {params:q} "
    '--threads {threads} | "$EXOSNAP_PYTHON" -P "$EXOSNAP_LAUNCHER"'
)
_ALLOCATION_VARIABLE = "EXOSNAP_ALLOCATION"  # that which the server runs in
_LOCKS = Path(".snakemake", "locks")
_steps: dict[str, str] = {}  # by command
_interrupted = threading.Event()


def job(step: str) -> str:
    """A rule's command, which calls the function of that name in `exosnap.pipeline.steps`."""
    _steps[command := _COMMAND.replace("STEP", shlex.quote(step))] = step
    return command


def is_module(workflow: Any) -> bool:
    return workflow.modifier.base_snakefile is not None


def is_main_process(workflow: Any) -> bool:
    """False in the copy of Snakemake that runs a job on a cluster's node."""
    return bool(workflow.is_main_process)


def moves_paths(workflow: Any) -> bool:
    """Whether a module was given `prefix` or `replace_prefix`."""
    return any(workflow.modifier.modify_path(path) != path for path in ("results/a", "a"))


def config_files(workflow: Any) -> list[Path]:
    """Those of the command line; for a module, also those of `configfile:` lines."""
    files = workflow.configfiles if is_module(workflow) else workflow.overwrite_configfiles
    return list(dict.fromkeys(Path(file).absolute() for file in files or ()))


def overrides(workflow: Any) -> dict[str, Any]:
    """The keys given with --config."""
    return dict(workflow.config_settings.config or {})


def attach(workflow: Any, plan: Plan) -> None:
    """Nothing is touched until Snakemake is about to run jobs, and nothing in a dry run."""
    build = workflow._build_dag
    gc.freeze()  # the libraries, which each search for garbage would otherwise go through

    def build_dag() -> None:
        plugin = workflow.executor_plugin
        real = plugin is not None and not workflow.dryrun
        if real:
            _begin(workflow)
        build()
        if is_main_process(workflow) and not (plugin and plugin.common_settings.touch_exec):
            try:
                _replan(workflow, plan, real)
            except InputError as error:
                sys.exit(f"exosnap: {error}")

    workflow._build_dag = build_dag


def _begin(workflow: Any) -> None:
    if is_main_process(workflow):
        _take_folder(workflow)
    else:  # were it to outlive its run, it must not delete outputs that are then another's
        runs.stop_with_the_run()
        workflow.execution_settings.keep_incomplete = True
    methods = {method.name for method in workflow.deployment_settings.deployment_method}
    own = bool(methods & {"CONDA", "APPTAINER"})  # whether rules get their own environments
    os.environ["EXOSNAP_PYTHON"] = "python" if own else sys.executable
    os.environ["EXOSNAP_LAUNCHER"] = launch.__file__
    os.environ[launch.SERVER_VARIABLE] = "" if own else _server(workflow)


def _server(workflow: Any) -> str:
    """In an allocation, SLURM's plugin starts a Snakemake for each job. They share one server."""
    allocation = "" if is_main_process(workflow) else os.environ.get("SLURM_JOB_ID", "")
    if allocation and os.environ.get(_ALLOCATION_VARIABLE) == allocation:
        return os.environ.get(launch.SERVER_VARIABLE, "")
    os.environ[_ALLOCATION_VARIABLE] = allocation
    return server.start()


def _take_folder(workflow: Any) -> None:
    if runs.end_dead_runs(locked=any(_LOCKS.glob("*"))):
        workflow.persistence.cleanup_locks()
        _LOCKS.mkdir(exist_ok=True)  # which that removes
    if workflow.remote_execution_settings.immediate_submit:  # its jobs are meant to outlive it
        os.environ.pop(RUN_VARIABLE, None)
    else:
        runs.begin()
    in_main_thread = threading.current_thread() is threading.main_thread()
    if in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)


def _interrupt(*_: object) -> None:
    _interrupted.set()
    raise KeyboardInterrupt


def _replan(workflow: Any, plan: Plan, real: bool) -> None:
    """Add the jobs whose products are outdated, and say what will be replaced."""
    dag, triggers = workflow.dag, {each.name.lower() for each in workflow.rerun_triggers}
    dag.cleanup()  # of the jobs that --until leaves out
    ours = {
        each: PlannedJob(step, [*map(str, each.input)], [*map(Path, each.output)])
        for each in dag.jobs
        if (step := _steps.get(each.rule.shellcmd))
    }
    outdated = [
        each
        for each, planned in ours.items()
        if not dag.needrun(each) and planned.is_outdated("".join(each.params) or "null", triggers)
    ]
    if outdated:
        dag.forcefiles.update(file for each in outdated for file in each.output)
        workflow.async_run(dag.update_needrun())
    to_do = [planned for each, planned in ours.items() if dag.needrun(each)]
    if workflow.executor_plugin is not None:
        for line in announcement(to_do):
            print(f"exosnap: {line}", file=sys.stderr, flush=True)
    if real and not workflow.persistence.locked:
        for name in {each.outputs[0].parts[1] for each in to_do if each.step == "register"}:
            plan.inputs[name].delete_leftovers()


def on_start(workflow: Any) -> None:
    """One sequence's failure stops no other, also under plain `snakemake` with no profile."""
    workflow.scheduler.keepgoing = True


def on_error(workflow: Any, plan: Plan) -> None:
    if _interrupted.is_set() or workflow.scheduler._user_kill:
        print("exosnap: stopped on request. The same command resumes the run.", file=sys.stderr)
        return
    files = (Path(file) for each in workflow.dag.needrun_jobs() for file in each.output)
    unfinished = {file.parts[1] for file in files} & plan.sequences.keys()
    report_failures(plan.sequences, unfinished, plan.refused)

from snakemake.settings.types import DeploymentMethod

from exosnap.jobs.plan import PAPER_FIGURES, any_of
from exosnap.jobs.startup import job, keep_going, load_plan, shell_prefix
from exosnap.settings import METHODS

# The configuration and the input files are checked here, before any job.
plan = load_plan(workflow)

ENVIRONMENT = "../../envs/environment.yaml"

shell.prefix(shell_prefix(DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method))


report: "../report/workflow.rst"


wildcard_constraints:
    sequence=r"[^/.][^/]*",
    method=any_of(METHODS),
    file=r"[\w-]+",
    spectrum=r"[\w-]+",
    part=r"\d+",


onstart:
    keep_going(workflow)


onerror:
    plan.on_error(workflow)

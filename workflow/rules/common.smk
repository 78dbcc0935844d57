from snakemake.settings.types import DeploymentMethod

from exosnap.jobs.plan import any_of, load_plan, memory_mb, shell_prefix

# The configuration and the input files are checked here, before any job.
plan = load_plan(workflow)

ENVIRONMENT = "../../envs/environment.yaml"

shell.prefix(shell_prefix(DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method))


wildcard_constraints:
    sequence=any_of(plan.sequences),
    method=any_of(plan.methods),
    file=r"[\w-]+",
    part=r"\d+",

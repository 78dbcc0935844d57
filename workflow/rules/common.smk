from exosnap.pipeline.hooks import job, on_error, on_start
from exosnap.pipeline.plan import PAPER_FIGURES, any_of
from exosnap.pipeline.startup import load_plan
from exosnap.subtraction.methods import METHODS

# The configuration and the input files are checked here, before any job.
plan = load_plan(workflow, config)

ENVIRONMENT = "../../envs/environment.yaml"


report: "../report/workflow.rst"


wildcard_constraints:
    sequence=r"[^/.][^/]*",
    method=any_of(METHODS),
    file=r"[\w+-]+",
    spectrum=r"[\w-]+",
    part=r"\d+",


onstart:
    on_start(workflow)


onerror:
    on_error(workflow, plan)

# exosnap: from the telescope's files to candidates, limits and a report.
#
#   snakemake --cores 2                         the simulated example in config.yaml
#   snakemake --cores 2 --configfile mine.yaml  your own sequences

from snakemake.utils import min_version

min_version("9.0")


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/prepare.smk"
include: "workflow/rules/reduce.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/publish.smk"


rule all:
    default_target: True
    input:
        rules.survey.output,
        expand(rules.comparison.output, sequence=list(plan.sequences)),
        plan.extras(),
        rules.refused.output if plan.refused else [],

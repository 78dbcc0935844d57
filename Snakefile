# exosnap: from the telescope's files to contrast images and limits.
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


rule all:
    default_target: True
    input:
        expand(
            "results/{sequence}/{file}",
            sequence=list(plan.sequences),
            file=["frames.png", "comparison.png"],
        ),
        expand(
            "results/{sequence}/{method}/{file}",
            sequence=list(plan.sequences),
            method=plan.methods,
            file=["image.fits", "contrast.csv", "settings.yaml", "sweep.csv"],
        ),

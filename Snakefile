# exosnap: from the telescope's files to candidates, limits and a report.
#
#   snakemake --cores 2                         the simulated example in config.yaml
#   snakemake --cores 2 --configfile mine.yaml  your own sequences


include: "workflow/Snakefile"


rule default:
    default_target: True
    input:
        rules.all.input,

rule sweep:
    """Tune the settings that are not pinned."""
    input:
        rules.grid.output,
    output:
        settings="results/{sequence}/{method}/settings.yaml",
        table="results/{sequence}/{method}/sweep.csv",
    log:
        "results/{sequence}/logs/{method}-sweep.log",
    conda:
        ENVIRONMENT
    threads: plan.threads
    resources:
        mem_mb=memory_mb,
    params:
        pins=plan.pins,
    shell:
        "job sweep --input {input:q} --output {output:q}"
        " --params {params.pins:q} --threads {threads} --log {log:q}"


rule batches:
    """Optimize one share of the batches, with the sky turning each way."""
    input:
        grid=rules.grid.output,
        settings=rules.sweep.output.settings,
    output:
        forward="results/{sequence}/{method}/batches/forward-{part}.npz",
        backwards="results/{sequence}/{method}/batches/backwards-{part}.npz",
    log:
        "results/{sequence}/logs/{method}-batches-{part}.log",
    conda:
        ENVIRONMENT
    threads: plan.threads
    resources:
        mem_mb=memory_mb,
    params:
        parts=plan.parts,
    shell:
        "job batches --input {input:q} --output {output:q}"
        " --params '[{wildcards.part}, {params.parts}]' --threads {threads} --log {log:q}"


rule stack:
    """Combine the batches, weighted by their contrast in the backwards images."""
    input:
        grid=rules.grid.output,
        settings=rules.sweep.output.settings,
        batches=expand(
            "results/{{sequence}}/{{method}}/batches/{sense}-{part}.npz",
            sense=["forward", "backwards"],
            part=range(1, plan.parts + 1),
        ),
    output:
        "results/{sequence}/{method}/image.fits",
    log:
        "results/{sequence}/logs/{method}-stack.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_mb,
    shell:
        "job stack --input {input:q} --output {output:q} --log {log:q}"

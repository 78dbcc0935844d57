rule contrast:
    """Measure the 5-sigma limit at each separation, once evident sources are subtracted."""
    input:
        image=rules.stack.output,
        grid=rules.grid.output,
        settings=rules.sweep.output.settings,
    output:
        "results/{sequence}/{method}/contrast.csv",
    log:
        "results/{sequence}/logs/{method}-contrast.log",
    conda:
        ENVIRONMENT
    threads: plan.threads
    resources:
        mem_mb=memory_mb,
    shell:
        "job contrast --input {input:q} --output {output:q} --threads {threads} --log {log:q}"


rule comparison:
    """Draw the methods side by side."""
    input:
        images=expand("results/{{sequence}}/{method}/image.fits", method=plan.methods),
        curves=expand("results/{{sequence}}/{method}/contrast.csv", method=plan.methods),
    output:
        "results/{sequence}/comparison.png",
    log:
        "results/{sequence}/logs/comparison.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_mb,
    shell:
        "job comparison --input {input:q} --output {output:q} --log {log:q}"

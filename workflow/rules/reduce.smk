rule search:
    """Find and fit the companions, which are then kept out of tuning, weights and limits."""
    input:
        rules.grid.output,
    output:
        "results/{sequence}/search.yaml",
    log:
        "results/{sequence}/logs/search.log",
    conda:
        ENVIRONMENT
    threads: plan.threads
    resources:
        mem_mb=plan.memory_mb("search"),
        runtime=plan.minutes("search"),
    params:
        plan.search,
    shell:
        job("search")


rule sweep:
    """Tune the settings that are not pinned."""
    input:
        rules.grid.output,
        rules.search.output,
        plan.method_plugins,
    output:
        settings="results/{sequence}/{method}/settings.yaml",
        table="results/{sequence}/{method}/sweep.csv",
    log:
        "results/{sequence}/logs/{method}-sweep.log",
    conda:
        ENVIRONMENT
    threads: plan.threads
    resources:
        mem_mb=plan.memory_mb("sweep"),
        runtime=plan.minutes("sweep"),
    params:
        plan.pins,
    shell:
        job("sweep")


rule circles:
    """Filter all channels once, and store them by radius, for jobs that each take a region."""
    input:
        rules.grid.output,
        "results/{sequence}/whole/settings.yaml",
    output:
        temp("results/{sequence}/whole/circles.npz"),
    log:
        "results/{sequence}/logs/whole-circles.log",
    conda:
        ENVIRONMENT
    threads: plan.threads
    resources:
        mem_mb=plan.memory_mb("circles"),
        runtime=plan.minutes("circles"),
    shell:
        job("circles")


rule batches:
    """Optimize one share of the batches or of the field, with the sky turning each way."""
    input:
        rules.grid.output,
        rules.sweep.output.settings,
        plan.circles,
        plan.method_plugins,
    output:
        temp("results/{sequence}/{method}/batches/forward-{part}.npz"),
        temp("results/{sequence}/{method}/batches/backwards-{part}.npz"),
    log:
        "results/{sequence}/logs/{method}-batches-{part}.log",
    conda:
        ENVIRONMENT
    threads: plan.threads
    resources:
        mem_mb=plan.memory_mb("batches"),
        runtime=plan.minutes("batches"),
    params:
        plan.part,
    shell:
        job("batches")


rule stack:
    """Combine the batches, weighted by their contrast in the backwards images."""
    input:
        rules.grid.output,
        rules.sweep.output.settings,
        expand(
            "results/{{sequence}}/{{method}}/batches/{direction}-{part}.npz",
            direction=["forward", "backwards"],
            part=range(1, plan.parts + 1),
        ),
        plan.method_plugins,
    output:
        "results/{sequence}/{method}/image.fits",
    log:
        "results/{sequence}/logs/{method}-stack.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=plan.memory_mb("stack"),
        runtime=plan.minutes("stack"),
    shell:
        job("stack")


rule spectrum:
    """Make the image and the limit for a further assumed spectrum."""
    input:
        rules.grid.output,
        rules.sweep.output.settings,
        plan.spectrum_files,
        plan.host_files,
        plan.method_plugins,
    output:
        expand(
            "results/{{sequence}}/{{method}}/spectra/{{spectrum}}/{name}",
            name=["image.fits", "snr.fits", "contrast.csv"],
        ),
    log:
        "results/{sequence}/logs/{method}-spectrum-{spectrum}.log",
    conda:
        ENVIRONMENT
    threads: plan.threads
    resources:
        mem_mb=plan.memory_mb("spectrum"),
        runtime=plan.minutes("spectrum"),
    params:
        plan.spectrum,
    shell:
        job("spectrum")

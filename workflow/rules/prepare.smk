rule master:
    """Combine darks, flats or sky frames."""
    input:
        plan.master_inputs,
    output:
        "results/{sequence}/masters/{file}.fits",
    log:
        "results/{sequence}/logs/master-{file}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_mb,
    params:
        task=plan.master,
    shell:
        "job master --output {output:q} --params {params.task:q} --log {log:q}"


rule calibrate:
    """Correct one file for its detector and sky, find its star, and cut round it."""
    input:
        plan.calibration_inputs,
    output:
        "results/{sequence}/calibrated/{file}.fits",
    log:
        "results/{sequence}/logs/calibrate-{file}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_mb,
    params:
        task=plan.calibration,
    shell:
        "job calibrate --output {output:q} --params {params.task:q} --log {log:q}"


rule register:
    """Measure every frame, drop the bad ones, put the rest on one centre, and bin them."""
    input:
        frames=plan.calibrated,
        others=plan.registration_files,
    output:
        cube="results/{sequence}/registered.fits",
        table="results/{sequence}/frames.csv",
    log:
        "results/{sequence}/logs/register.log",
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=memory_mb,
    params:
        spec=plan.registration,
    shell:
        "job register --input {input.frames:q} --output {output:q}"
        " --params {params.spec:q} --threads {threads} --log {log:q}"


rule frames_figure:
    """Draw each frame's centre, flux and quality."""
    input:
        rules.register.output.table,
    output:
        "results/{sequence}/frames.png",
    log:
        "results/{sequence}/logs/frames-figure.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_mb,
    shell:
        "job frames_figure --input {input:q} --output {output:q} --log {log:q}"


rule psf:
    """Combine the unsaturated frames, or the satellite spots."""
    input:
        plan.psf_inputs,
    output:
        "results/{sequence}/psf.fits",
    log:
        "results/{sequence}/logs/psf.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_mb,
    params:
        attenuation=plan.psf,
    shell:
        "job psf --input {input:q} --output {output:q}"
        " --params {params.attenuation:q} --log {log:q}"


rule grid:
    """Join frames and PSF; mend holes; remove the radial profile."""
    input:
        frames=rules.register.output.cube,
        psf=plan.star_psf,
        others=plan.observation_files,
    output:
        "results/{sequence}/grid.npz",
    log:
        "results/{sequence}/logs/grid.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_mb,
    params:
        spec=plan.observation,
    shell:
        "job grid --input {input.frames:q} {input.psf:q} --output {output:q}"
        " --params {params.spec:q} --log {log:q}"

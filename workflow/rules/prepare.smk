rule calibrate:
    """Read one science file, flag its bad pixels, and cut it round the star."""
    input:
        science=plan.science,
        others=plan.calibration_files,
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
        spec=plan.calibration,
    shell:
        "job calibrate --input {input.science:q} --output {output:q}"
        " --params {params.spec:q} --log {log:q}"


rule grid:
    """Join frames, angles and PSF; mend holes; remove the radial profile."""
    input:
        frames=plan.calibrated,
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
        "job grid --input {input.frames:q} --output {output:q}"
        " --params {params.spec:q} --log {log:q}"

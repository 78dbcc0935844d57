for number, (sequence, (example, files)) in enumerate(plan.examples().items(), 1):

    rule:
        name:
            f"simulate_{number}"
        output:
            [temp(file) if file.endswith(".fits") else file for file in files],
        log:
            f"results/{sequence}/logs/simulate.log",
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=1500,
            runtime=20,
        params:
            example,
        shell:
            job("simulate")

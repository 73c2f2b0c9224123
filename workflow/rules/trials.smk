rule trials:
    """One batch of trials. A single BLAS thread keeps the rounding the same at any core count."""
    input:
        lambda wildcards: RUN.order(wildcards.sweep, wildcards.batch).data,
    output:
        "results/{sweep}/batches/{batch}.npz",
    log:
        ".resketch/logs/trials/{sweep}/{batch}.log",
    threads: 1
    resources:
        mem_mb=lambda wildcards: RUN.order(wildcards.sweep, wildcards.batch).memory_mb,
        runtime=lambda wildcards: RUN.order(wildcards.sweep, wildcards.batch).minutes,
    priority: 2
    shell:
        "{JOB} {log:q} trials {wildcards.sweep:q} {wildcards.batch:q}"


rule aggregate:
    localrule: True
    input:
        lambda wildcards: paths.plan_file(wildcards.sweep),
        lambda wildcards: [paths.batch_file(wildcards.sweep, b) for b in RUN.plans[wildcards.sweep].batches],
        lambda wildcards: RUN.plans[wildcards.sweep].data,
    output:
        RESULT,
    log:
        ".resketch/logs/aggregate/{sweep}.log",
    resources:
        mem_mb=summary_memory,
        runtime=30,
    priority: 1
    shell:
        "{JOB} {log:q} aggregate {wildcards.sweep:q}"

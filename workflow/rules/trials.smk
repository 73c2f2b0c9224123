rule trials:
    """One batch of trials. A single BLAS thread keeps the rounding the same at any core count."""
    input:
        lambda wildcards: RUN.order(wildcards.sweep, wildcards.batch).data,
    output:
        "results/{sweep}/batches/{batch}.npz",
    wildcard_constraints:
        sweep=RUN.pattern(RUN.plans),
        batch=RUN.batch_pattern(),
    params:
        job=trials_command,
    log:
        ".resketch/logs/trials/{sweep}/{batch}.log",
    threads: 1
    resources:
        mem_mb=lambda wildcards: RUN.forecast(wildcards.sweep, wildcards.batch).memory_mb,
        runtime=lambda wildcards: RUN.forecast(wildcards.sweep, wildcards.batch).minutes,
    priority: longest_first
    shell:
        "{params.job} {log:q}"


rule find_witness:
    """The search for one claim's worst input, in one cell."""
    input:
        lambda wildcards: RUN.order(wildcards.sweep, wildcards.batch).data,
    output:
        "results/{sweep}/searches/{batch}.npz",
    wildcard_constraints:
        sweep=RUN.pattern(RUN.plans),
        batch=RUN.batch_pattern(),
    params:
        job=trials_command,
    log:
        ".resketch/logs/search/{sweep}/{batch}.log",
    threads: 1
    resources:
        mem_mb=lambda wildcards: RUN.order(wildcards.sweep, wildcards.batch).memory_mb,
        runtime=lambda wildcards: RUN.order(wildcards.sweep, wildcards.batch).minutes,
    priority: longest_first
    shell:
        "{params.job} {log:q}"


rule aggregate:
    localrule: True
    input:
        lambda wildcards: [paths.batch_file(wildcards.sweep, b) for b in RUN.plans[wildcards.sweep].batches],
        lambda wildcards: RUN.plans[wildcards.sweep].data,
        if_stale("aggregate"),
    output:
        RESULT,
        "results/{sweep}/summary.tex",
    wildcard_constraints:
        sweep=RUN.pattern(RUN.plans),
    params:
        job=command("aggregate"),
    log:
        ".resketch/logs/aggregate/{sweep}.log",
    resources:
        mem_mb=summary_memory,
        runtime=30,
    priority: 1
    shell:
        "{params.job} {log:q}"

rule plot:
    """One sweep's figure, or several joined."""
    localrule: True
    input:
        lambda wildcards: expand(RESULT, sweep=RUN.figures[wildcards.figure]),
        lambda wildcards: RUN.claim_files(RUN.figures[wildcards.figure], "claimed.json"),
        paths.stamp_file("figure"),
    output:
        [f"figures/{{figure}}.{ending}" for ending in RUN.formats],
    params:
        sweeps=lambda wildcards: RUN.figures[wildcards.figure],
    log:
        ".resketch/logs/plot/{figure}.log",
    resources:
        mem_mb=summary_memory,
        runtime=15,
    shell:
        "{JOB} {log:q} plot {wildcards.figure:q} {params.sweeps:q}"


rule required_k:
    localrule: True
    input:
        RESULT,
    output:
        "results/{sweep}/required_k.csv",
    log:
        ".resketch/logs/required_k/{sweep}.log",
    resources:
        mem_mb=summary_memory,
        runtime=15,
    shell:
        "{JOB} {log:q} required_k {wildcards.sweep:q}"


rule table:
    """A table that a paper defines."""
    localrule: True
    input:
        lambda wildcards: expand(RESULT, sweep=RUN.tables[wildcards.table]),
        lambda wildcards: paths.stamp_file(f"tables/{wildcards.table}"),
    output:
        multiext("results/tables/{table}", ".csv", ".tex"),
    log:
        ".resketch/logs/table/{table}.log",
    resources:
        mem_mb=summary_memory,
        runtime=15,
    priority: 1
    shell:
        "{JOB} {log:q} table {wildcards.table:q}"

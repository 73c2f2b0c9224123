rule plot:
    localrule: True
    input:
        RESULT,
        paths.stamp_file("figure"),
    output:
        [f"figures/{{sweep}}.{ending}" for ending in RUN.formats],
    log:
        ".resketch/logs/plot/{sweep}.log",
    resources:
        mem_mb=summary_memory,
        runtime=15,
    shell:
        "{JOB} {log:q} plot {wildcards.sweep:q} {wildcards.sweep:q}"


rule figure_1:
    localrule: True
    input:
        expand(RESULT, sweep=FIGURE_1),
        paths.stamp_file("figure"),
    output:
        [f"figures/osi_figure1.{ending}" for ending in RUN.formats],
    log:
        ".resketch/logs/plot/osi_figure1.log",
    resources:
        mem_mb=700,
        runtime=15,
    shell:
        "{JOB} {log:q} plot osi_figure1 {FIGURE_1:q}"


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


rule best_p1:
    localrule: True
    input:
        RESULT,
    output:
        multiext("results/tables/{sweep}_best_p1", ".csv", ".tex"),
    log:
        ".resketch/logs/best_p1/{sweep}.log",
    resources:
        mem_mb=summary_memory,
        runtime=15,
    shell:
        "{JOB} {log:q} best_p1 {wildcards.sweep:q}"

rule plot:
    """One sweep's figure, or several joined."""
    localrule: True
    input:
        lambda wildcards: expand(RESULT, sweep=RUN.figures[wildcards.figure]),
        lambda wildcards: RUN.claim_files(RUN.figures[wildcards.figure], "claimed.json"),
        if_stale("plot"),
    output:
        [f"figures/{{figure}}.{ending}" for ending in RUN.formats],
    wildcard_constraints:
        figure=RUN.pattern(RUN.figures),
    params:
        job=command("plot"),
    log:
        ".resketch/logs/plot/{figure}.log",
    resources:
        mem_mb=summary_memory,
        runtime=15,
    priority: 1
    shell:
        "{params.job} {log:q}"


# Snakemake deletes an output before it runs the job, so a README that is not ours must have no rule.
if RUN.tasks["figure_index"]:

    rule figure_index:
        """The list of the figures, with the papers' own first."""
        localrule: True
        input:
            if_stale("figure_index"),
        output:
            paths.FIGURE_INDEX,
        params:
            job=command("figure_index"),
        log:
            ".resketch/logs/figure_index.log",
        resources:
            mem_mb=500,
            runtime=15,
        priority: 1
        shell:
            "{params.job} {log:q}"


rule papers:
    """Only what the papers print themselves: their figures and their tables."""
    localrule: True
    input:
        RUN.papers,


rule required_k:
    localrule: True
    input:
        RESULT,
        if_stale("required_k"),
    output:
        "results/{sweep}/required_k.csv",
    wildcard_constraints:
        sweep=RUN.pattern(RUN.tasks["required_k"]),
    params:
        job=command("required_k"),
    log:
        ".resketch/logs/required_k/{sweep}.log",
    resources:
        mem_mb=summary_memory,
        runtime=15,
    priority: 1
    shell:
        "{params.job} {log:q}"


rule table:
    """A table that a paper defines."""
    localrule: True
    input:
        lambda wildcards: expand(RESULT, sweep=RUN.tables[wildcards.table]),
        if_stale("table"),
    output:
        multiext("results/tables/{table}", ".csv", ".tex"),
    wildcard_constraints:
        table=RUN.pattern(RUN.tables),
    params:
        job=command("table"),
    log:
        ".resketch/logs/table/{table}.log",
    resources:
        mem_mb=summary_memory,
        runtime=15,
    priority: 1
    shell:
        "{params.job} {log:q}"

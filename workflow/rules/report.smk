rule judge:
    """The verdicts on one sweep's claims."""
    localrule: True
    input:
        lambda wildcards: expand(RESULT, sweep=wildcards.claimed),
        lambda wildcards: [f"results/tables/{table}.csv" for table in RUN.claimed[wildcards.claimed]],
        lambda wildcards: RUN.search_files(wildcards.claimed),
        if_stale("judge"),
    output:
        [f"results/{{claimed}}/{file}" for file in paths.CLAIM_FILES],
    wildcard_constraints:
        claimed=RUN.pattern(RUN.claimed),
    params:
        job=command("judge"),
    log:
        ".resketch/logs/judge/{claimed}.log",
    resources:
        mem_mb=summary_memory,
        runtime=30,
    priority: 1
    shell:
        "{params.job} {log:q}"


rule witnesses:
    """Each searched claim's worst input, as a sweep file and a drawing."""
    localrule: True
    input:
        RESULT,
        lambda wildcards: RUN.search_files(wildcards.sweep),
        if_stale("witnesses"),
    output:
        "results/{sweep}/witnesses/witnesses.csv",
    wildcard_constraints:
        sweep=RUN.pattern(RUN.tasks["witnesses"]),
    params:
        job=command("witnesses"),
    log:
        ".resketch/logs/witnesses/{sweep}.log",
    resources:
        mem_mb=summary_memory,
        runtime=30,
    priority: 1
    shell:
        "{params.job} {log:q}"


rule claims:
    """The verdicts of all the sweeps, in one table."""
    localrule: True
    input:
        RUN.claim_files(RUN.default, "claims.csv"),
        if_stale("claims"),
    output:
        "results/claims.csv",
        "results/tables/claims.tex",
    params:
        job=command("claims"),
    log:
        ".resketch/logs/claims.log",
    resources:
        mem_mb=1000,
        runtime=15,
    priority: 1
    shell:
        "{params.job} {log:q}"


rule report:
    localrule: True
    input:
        RUN.files(RUN.default),
        RUN.gathered,
        [paths.FIGURE_INDEX] if RUN.tasks["figure_index"] else [],
        if_stale("report"),
    output:
        "results/report.html",
    params:
        job=command("report"),
    log:
        ".resketch/logs/report.log",
    resources:
        mem_mb=1000,
        runtime=15,
    shell:
        "{params.job} {log:q}"


rule search:
    """The sweeps in config/search, and a report that holds them."""
    localrule: True
    input:
        RUN.files(RUN.search),
    params:
        job=command("search_report"),
    log:
        ".resketch/logs/search.log",
    resources:
        mem_mb=1000,
        runtime=15,
    shell:
        "{params.job} {log:q}"


rule check:
    """Bring everything up to date, then hold it to the baseline."""
    localrule: True
    input:
        RUN.files(RUN.default),
        RUN.gathered,
        "results/report.html",
    params:
        resketch=lambda _: python_module("resketch"),
    log:
        ".resketch/logs/check.log",
    resources:
        mem_mb=1500,
        runtime=30,
    shell:
        "{params.resketch} check 2>&1 | tee {log:q}"

rule judge:
    """The verdicts on one sweep's claims."""
    localrule: True
    input:
        lambda wildcards: expand(RESULT, sweep=wildcards.claimed),
        lambda wildcards: [f"results/tables/{table}.csv" for table in RUN.claimed[wildcards.claimed]],
        paths.stamp_file("judge"),
    output:
        [f"results/{{claimed}}/{file}" for file in paths.CLAIM_FILES],
    log:
        ".resketch/logs/judge/{claimed}.log",
    resources:
        mem_mb=summary_memory,
        runtime=30,
    priority: 1
    shell:
        "{JOB} {log:q} judge {wildcards.claimed:q}"


rule claims:
    """The verdicts of all the sweeps, in one table."""
    localrule: True
    input:
        RUN.claim_files(RUN.default, "claims.csv"),
        paths.stamp_file("claims"),
    output:
        "results/claims.csv",
        "results/tables/claims.tex",
    log:
        ".resketch/logs/claims.log",
    resources:
        mem_mb=1000,
        runtime=15,
    priority: 1
    shell:
        "{JOB} {log:q} claims"


rule report:
    localrule: True
    input:
        RUN.files(RUN.default),
        RUN.gathered,
        paths.stamp_file("report"),
    output:
        "results/report.html",
    log:
        ".resketch/logs/report.log",
    resources:
        mem_mb=1000,
        runtime=15,
    shell:
        "{JOB} {log:q} report"


rule check:
    """Bring everything up to date, then hold it to the baseline."""
    localrule: True
    input:
        RUN.files(RUN.default),
        RUN.gathered,
        rules.report.output,
    params:
        resketch=lambda _: job_command("resketch"),
    log:
        ".resketch/logs/check.log",
    resources:
        mem_mb=1500,
        runtime=30,
    shell:
        "{params.resketch} check 2>&1 | tee {log:q}"

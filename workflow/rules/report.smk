CLAIMS = [
    "results/claims.csv",
    "results/tables/claims.tex",
    *expand("results/tables/{table}.{ending}", table=["osi_counterexamples", "gap_fit"], ending=["csv", "tex"]),
]


rule cost:
    """Time the operations of Maillard and Munos's cost table."""
    localrule: True
    input:
        paths.stamp_file("cost"),
    output:
        multiext("results/tables/clsr_cost", ".csv", ".tex"),
    log:
        ".resketch/logs/cost.log",
    resources:
        mem_mb=700,
        runtime=15,
    priority: 2
    shell:
        "{JOB} {log:q} cost"


rule claims:
    localrule: True
    input:
        expand(RESULT, sweep=RUN.claimed),
        rules.cost.output,
        paths.stamp_file("claims"),
    output:
        CLAIMS,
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
        RUN.joined_figure(),
        CLAIMS if RUN.claimed else [],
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
        rules.report.output,
    log:
        ".resketch/logs/check.log",
    resources:
        mem_mb=1500,
        runtime=30,
    shell:
        "{JOB} {log:q} check"

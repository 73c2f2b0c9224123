rule judge:
    """The verdicts on one sweep's claims."""
    localrule: True
    input:
        inputs("judge"),
    output:
        outputs("judge"),
    params:
        job=command("judge"),
    log:
        log_file("judge"),
    resources:
        mem_mb=memory("judge"),
        runtime=minutes("judge"),
    priority: 1
    shell:
        "{params.job} {log:q}"


rule witnesses:
    """Each searched claim's worst input, as a sweep file and a drawing."""
    localrule: True
    input:
        inputs("witnesses"),
    output:
        outputs("witnesses"),
    params:
        job=command("witnesses"),
    log:
        log_file("witnesses"),
    resources:
        mem_mb=memory("witnesses"),
        runtime=minutes("witnesses"),
    priority: 1
    shell:
        "{params.job} {log:q}"


rule claims:
    """The verdicts of all the sweeps, in one table."""
    localrule: True
    input:
        inputs("claims"),
    output:
        outputs("claims"),
    params:
        job=command("claims"),
    log:
        log_file("claims"),
    resources:
        mem_mb=memory("claims"),
        runtime=minutes("claims"),
    priority: 1
    shell:
        "{params.job} {log:q}"


rule report:
    """The page with every finding and figure."""
    localrule: True
    input:
        inputs("report"),
    output:
        outputs("report"),
    params:
        job=command("report"),
    log:
        log_file("report"),
    resources:
        mem_mb=memory("report"),
        runtime=minutes("report"),
    shell:
        "{params.job} {log:q}"


rule search:
    """The sweeps in config/search, and a report that holds them."""
    localrule: True
    input:
        inputs("search"),
    params:
        job=command("search"),
    log:
        log_file("search"),
    resources:
        mem_mb=memory("search"),
        runtime=minutes("search"),
    shell:
        "{params.job} {log:q}"


rule check:
    """Bring everything up to date, then hold it to the baseline."""
    localrule: True
    input:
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

rule trials:
    """One batch of trials. A single BLAS thread keeps the rounding the same at any core count."""
    input:
        inputs("trials"),
    output:
        outputs("trials"),
    params:
        job=command("trials"),
    log:
        log_file("trials"),
    threads: 1
    resources:
        mem_mb=memory("trials"),
        runtime=minutes("trials"),
    priority: longest_first("trials")
    shell:
        "{params.job} {log:q}"


rule find_witness:
    """The search for one claim's worst input, in one cell."""
    input:
        inputs("find_witness"),
    output:
        outputs("find_witness"),
    params:
        job=command("find_witness"),
    log:
        log_file("find_witness"),
    threads: 1
    resources:
        mem_mb=memory("find_witness"),
        runtime=minutes("find_witness"),
    priority: longest_first("find_witness")
    shell:
        "{params.job} {log:q}"


rule aggregate:
    """A sweep's trials, summary and provenance, from its batches."""
    localrule: True
    input:
        inputs("aggregate"),
    output:
        outputs("aggregate"),
    params:
        job=command("aggregate"),
    log:
        log_file("aggregate"),
    resources:
        mem_mb=memory("aggregate"),
        runtime=minutes("aggregate"),
    priority: 1
    shell:
        "{params.job} {log:q}"

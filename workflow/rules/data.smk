rule fetch:
    """Download one OpenML data set. Local, because compute nodes often have no network."""
    localrule: True
    input:
        inputs("fetch"),
    output:
        outputs("fetch"),
    params:
        job=command("fetch"),
    log:
        log_file("fetch"),
    resources:
        mem_mb=memory("fetch"),
        runtime=minutes("fetch"),
    shell:
        "{params.job} {log:q}"


rule prepare:
    """Read a table once. Its name holds a digest of the file, the options and the reader."""
    input:
        inputs("prepare"),
    output:
        outputs("prepare"),
    params:
        job=command("prepare"),
    log:
        log_file("prepare"),
    resources:
        mem_mb=memory("prepare"),
        runtime=minutes("prepare"),
    priority: 2
    shell:
        "{params.job} {log:q}"


rule openml:
    """The sweeps on OpenML data. Of the named targets, only this one uses the network."""
    localrule: True
    input:
        RUN.files("openml"),

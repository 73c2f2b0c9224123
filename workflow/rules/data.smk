rule fetch:
    """Download one OpenML data set. Local, because compute nodes often have no network."""
    localrule: True
    output:
        "data/openml/{id}.arff",
        "data/openml/{id}.json",
    wildcard_constraints:
        id=RUN.pattern(RUN.tasks["fetch"]),  # a download that is there has no rule, so nothing can delete it
    params:
        job=command("fetch"),
    log:
        ".resketch/logs/fetch/{id}.log",
    resources:
        mem_mb=2000,
        runtime=30,
    shell:
        "{params.job} {log:q}"


rule prepare:
    """Read a table once. Its name holds a digest of the file, the options and the reader."""
    input:
        lambda wildcards: RUN.source_inputs[wildcards.source],
    output:
        "data/{source}.npz",
    wildcard_constraints:
        source=RUN.pattern(RUN.tasks["prepare"]),
    params:
        job=command("prepare"),
    log:
        ".resketch/logs/prepare/{source}.log",
    resources:
        mem_mb=lambda wildcards: RUN.source_memory_mb[wildcards.source],
        runtime=30,
    priority: 2
    shell:
        "{params.job} {log:q}"


rule openml:
    """The sweeps on OpenML data. Of the named targets, only this one uses the network."""
    localrule: True
    input:
        RUN.files(RUN.openml),

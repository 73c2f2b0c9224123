rule fetch:
    """Download one OpenML data set. Local, because compute nodes often have no network."""
    localrule: True
    output:
        "data/openml/{id,[0-9]+}.arff",
        "data/openml/{id,[0-9]+}.json",
    log:
        ".resketch/logs/fetch/{id}.log",
    resources:
        mem_mb=2000,
        runtime=30,
    shell:
        "{JOB} {log:q} fetch {wildcards.id:q}"


rule prepare:
    """Read a table once. Its name holds a digest of the file, the options and the reader."""
    input:
        lambda wildcards: RUN.download_for(wildcards.source),
    output:
        "data/{source,[A-Za-z0-9_]*-[0-9a-f]+}.npz",
    log:
        ".resketch/logs/prepare/{source}.log",
    resources:
        mem_mb=lambda wildcards: RUN.source_memory_mb[wildcards.source],
        runtime=30,
    priority: 3
    shell:
        "{JOB} {log:q} prepare {wildcards.source:q}"


rule openml:
    """The sweeps on OpenML data. Of the named targets, only this one uses the network."""
    localrule: True
    input:
        RUN.files(RUN.openml),

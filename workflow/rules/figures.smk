rule plot:
    """One sweep's figure, or several joined."""
    localrule: True
    input:
        inputs("plot"),
    output:
        outputs("plot"),
    params:
        job=command("plot"),
    log:
        log_file("plot"),
    resources:
        mem_mb=memory("plot"),
        runtime=minutes("plot"),
    priority: 1
    shell:
        "{params.job} {log:q}"


rule figure_index:
    """The list of the figures, with the papers' own first."""
    localrule: True
    input:
        inputs("figure_index"),
    output:
        outputs("figure_index"),
    params:
        job=command("figure_index"),
    log:
        log_file("figure_index"),
    resources:
        mem_mb=memory("figure_index"),
        runtime=minutes("figure_index"),
    priority: 1
    shell:
        "{params.job} {log:q}"


rule papers:
    """Only what the papers print themselves: their figures and their tables."""
    localrule: True
    input:
        RUN.files("papers"),


rule required_k:
    """The smallest k that meets a sweep's `require`."""
    localrule: True
    input:
        inputs("required_k"),
    output:
        outputs("required_k"),
    params:
        job=command("required_k"),
    log:
        log_file("required_k"),
    resources:
        mem_mb=memory("required_k"),
        runtime=minutes("required_k"),
    priority: 1
    shell:
        "{params.job} {log:q}"


rule table:
    """A table that a paper defines."""
    localrule: True
    input:
        inputs("table"),
    output:
        outputs("table"),
    params:
        job=command("table"),
    log:
        log_file("table"),
    resources:
        mem_mb=memory("table"),
        runtime=minutes("table"),
    priority: 1
    shell:
        "{params.job} {log:q}"

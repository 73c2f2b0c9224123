"""The report: one page, made from stored results.

`page` gathers what the page shows, and fills in the template report.html. It takes each paper's result in a few plain
sentences from `conclusions`, and the tallies and the grid of its claims from `findings`. The command line prints the
same conclusions at the end of a run.
"""

from resketch.report.page import report_stamp, write_report

__all__ = ["report_stamp", "write_report"]

"""The report: one page, made from stored results."""

from resketch.report.page import report_stamp, write_report

__all__ = ["report_stamp", "write_report"]

"""Results as one HTML file that works offline."""

from flexreplay.reporting.page import build_report, report_score

__all__ = ["build_report", "report_score"]

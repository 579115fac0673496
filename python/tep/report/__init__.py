"""The HTML report of a result or a batch, and its figures."""

from tep.report import figures
from tep.report.writing import write_report

__all__ = ["figures", "write_report"]

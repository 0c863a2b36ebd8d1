"""These now live with their subjects."""

from reports.workbook import disclosure_workbook

__all__ = ["disclosure_workbook"]

"""These now live with their subjects."""

from reports.forecast import forecast_page
from reports.sensitivity import sensitivity_page

__all__ = ["forecast_page", "sensitivity_page"]

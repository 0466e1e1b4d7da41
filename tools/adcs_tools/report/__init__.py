"""report.html: one file that opens offline, made from what a flight or a campaign left in its folder."""

from adcs_tools.report.campaign import write_campaign_report
from adcs_tools.report.flight import write_flight_report

__all__ = ["write_campaign_report", "write_flight_report"]

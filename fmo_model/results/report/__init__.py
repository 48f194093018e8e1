"""``report.html``, one file that needs no network, and its short form for notebooks."""

from .single import notebook_html, write_report

__all__ = ["notebook_html", "write_report"]

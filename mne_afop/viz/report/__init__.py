"""The section of an ``mne.Report`` that shows what a cleaner did."""

from .section import add_to_report

__all__ = ["add_to_report"]

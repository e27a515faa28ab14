"""A run as one self-contained web page."""

from pipeline.report.page import render

__all__ = ["render"]

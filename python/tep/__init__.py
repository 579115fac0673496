"""Transmission expansion planning: which circuits to build in which year."""

__version__ = "0.1.0"

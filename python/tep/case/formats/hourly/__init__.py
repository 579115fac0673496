"""Hourly series as files and frames: a row for each hour, and a column for each bus, zone or unit."""

"""Cases and tables as xlsx workbooks."""

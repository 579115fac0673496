"""A plan under AC: the operating point that `export` writes, and its power flow intact and after each outage."""

"""MATPOWER's `.m` case files, which are read as data and never executed."""

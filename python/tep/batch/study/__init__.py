"""What a batch runs: a study's keys, expanded into runs."""

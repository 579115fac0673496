"""A case's tables, their schema, rules and changes. Nothing here opens a file."""

"""One module or folder for each file format: from a file to tables, and back."""

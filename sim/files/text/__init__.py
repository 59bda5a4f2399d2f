"""Text files: from bytes to lines, cells and a table."""

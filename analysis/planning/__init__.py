"""Coverage maps and sizes as files and as text."""

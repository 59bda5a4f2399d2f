"""Text for people: numbers, tables, warnings, and the wording of messages."""

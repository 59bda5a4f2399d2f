"""The log: its format, its crash-safe writer and its reader."""

"""Delimited text: its separator, its header, what its columns are for, and their scanning."""

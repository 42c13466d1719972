"""Reads and writes tables. Every format becomes a `Sheet` of typed columns, whatever the job."""

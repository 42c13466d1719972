"""A module for each format of table."""

"""Indexes. Each holds some slots of a table, and finds those that conflict with another slot."""

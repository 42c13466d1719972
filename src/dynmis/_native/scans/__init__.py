"""Compiled passes over texts and bit codes."""

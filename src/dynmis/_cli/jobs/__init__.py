"""Whole jobs on files: the readers in front of the library's classes, and a state file behind them."""

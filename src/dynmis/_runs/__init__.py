"""The runs of the commands: from the names of files to a result, with what a state file remembers."""

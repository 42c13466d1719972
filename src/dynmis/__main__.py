"""`python -m dynmis`."""

from ._cli import script

if __name__ == "__main__":
    script()

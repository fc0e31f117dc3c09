"""`python -m greda` is the command `greda`."""

import sys

from .frontends.cli import main

if __name__ == "__main__":
    sys.exit(main())

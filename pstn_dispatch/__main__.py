"""`python -m pstn_dispatch` is the `pstn-dispatch` command."""

import sys

from pstn_dispatch.cli.main import main

if __name__ == "__main__":
    sys.exit(main())

#!/usr/bin/env python
"""The `sisfollow` command, run from this checkout."""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(1, str(Path(__file__).resolve().parent / "apps"))
    from sisfollow.cli import main

    sys.exit(main())

"""The `sisfollow` command as a child process, which first tells its parent its process id."""

import os
import sys

from sisfollow.cli import main

if __name__ == "__main__":
    print(os.getpid(), flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # the parent reads no further
    sys.exit(main())

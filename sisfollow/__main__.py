import sys

from sisfollow.cli import main

sys.exit(main())

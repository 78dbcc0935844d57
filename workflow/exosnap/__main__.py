"""``python -m exosnap``."""

import sys

from exosnap.cli import main

sys.exit(main())

"""``python -m exosnap``."""

import sys
from pathlib import Path

from exosnap.cli import main

if sys.path[0] == str(Path.cwd()):  # where a file of the user's could pass for a library
    del sys.path[0]
sys.exit(main())

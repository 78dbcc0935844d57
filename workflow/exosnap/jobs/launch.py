"""The script that rules run. It finds the package even in an environment that lacks it."""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[2]))
    from exosnap.jobs.runner import main

    sys.exit(main(sys.argv[1:]))

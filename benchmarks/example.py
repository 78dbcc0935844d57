"""Wall time of the whole workflow on the example (90 frames of 416 × 416), and each job's share."""

import sys
import tempfile
from pathlib import Path

from running import run_workflow, show_jobs

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        config = {"methods": sys.argv[1:] or ["whole"], "sequences": {"x": {"example": "hr8799"}}}
        seconds, jobs = run_workflow(Path(folder), config)
    show_jobs(jobs)
    print(f"{seconds:.0f} s in all")

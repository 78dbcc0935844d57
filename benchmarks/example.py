"""Wall time of the whole workflow on the example (90 frames of 416 × 416), and each job's share."""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="+")
    parser.add_argument("--cores", default="2")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "config.yaml")
        config.write_text(
            json.dumps({"methods": args.methods, "sequences": {"x": {"example": "hr8799"}}})
        )
        command = ["run", config, "--directory", folder, "--cores", args.cores]
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "exosnap", *command], check=True, capture_output=True)
        print(f"{time.perf_counter() - began:.0f} s in all, on {args.cores} cores")
        for log in sorted(Path(folder).glob("results/*/logs/*.log")):
            seconds, peak = re.findall(r"([\d.]+) s  done; peak memory (\d+)", log.read_text())[0]
            print(f"{log.stem:34}{seconds:>7} s{peak:>7} MB")


if __name__ == "__main__":
    main()

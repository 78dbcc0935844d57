"""After a run in which some sequence failed."""

import json
import sys
from collections.abc import Iterable
from contextlib import suppress

from exosnap.core.errors import InputError
from exosnap.io.metadata import RECORD
from exosnap.pipeline import steps
from exosnap.pipeline.runner import DONE, FAILED
from exosnap.provenance.record import RESULTS, SURVEY, new_record, record_path, write_records


def cause_of_failure(name: str) -> str:
    """From the newest of the sequence's logs that did not end well."""
    logs = sorted((RESULTS / name / "logs").glob("*.log"), key=lambda log: -log.stat().st_mtime)
    for log in logs:
        last = "".join(log.read_text(encoding="utf-8", errors="replace").splitlines()[-1:])
        if FAILED in last:
            return f"{log.stem}: {last.partition(FAILED)[2]}"
        if DONE not in last:
            return f"{log.stem}: the job was stopped. It may have run out of memory, time or disk."
    return "a job did not start or finish. See the newest log in .snakemake/log/."


def report_failures(names: Iterable[str], unfinished: set[str], refused: dict[str, str]) -> None:
    """Say what failed, and write the survey's pages without it. The next run writes them again."""
    from exosnap.report.survey import PAGES, write_survey

    failed = refused | {name: cause_of_failure(name) for name in sorted(unfinished)}
    done = [RESULTS / name / "summary.json" for name in names if name not in failed]
    done = [path for path in done if path.is_file()]
    with suppress(OSError, InputError):  # as on a full disk
        if unfinished:
            for path in (SURVEY / "complete", *PAGES):
                path.unlink(missing_ok=True)
                record_path(path).unlink(missing_ok=True)
            params = json.dumps({"refused": failed})
            record = new_record(
                "survey", steps.function_name("survey"), params, done, inherit=False
            )
            RECORD.set(record)
            write_survey(done, failed)
            write_records(record, PAGES)
    for name, cause in failed.items():
        print(f"exosnap: no result for {name!r}: {cause}", file=sys.stderr)

"""After a run in which some sequence failed."""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from exosnap.core.errors import InputError
from exosnap.io.metadata import RECORD
from exosnap.pipeline import steps
from exosnap.pipeline.job import DONE, FAILED, shown, tell
from exosnap.provenance.record import RESULTS, SURVEY, new_record, record_path, write_records

_LOGS = Path(".snakemake", "log")


def cause_of_failure(name: str) -> tuple[str, Path]:
    """From the newest of the sequence's logs that did not end well; and that log."""
    logs = sorted((RESULTS / name / "logs").glob("*.log"), key=lambda log: -log.stat().st_mtime)
    for log in logs:
        last = "".join(log.read_text(encoding="utf-8", errors="replace").splitlines()[-1:])
        if FAILED in last:
            return f"{log.stem}: {last.partition(FAILED)[2]}", log
        if DONE not in last:
            guess = "It may have run out of memory, time or disk."
            return f"{log.stem}: the job was stopped. {guess}", log
    return "a job did not start or finish.", max(_LOGS.glob("*.log"), default=_LOGS)


def report_failures(names: Iterable[str], unfinished: set[str], refused: dict[str, str]) -> None:
    """Say what failed, and write the survey's pages without it. The next run writes them again."""
    from exosnap.report.survey import PAGES, write_survey

    causes = {name: cause_of_failure(name) for name in sorted(unfinished)}
    failed = refused | {name: cause for name, (cause, _) in causes.items()}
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
        log = f" See {shown(causes[name][1])}" if name in causes else ""
        tell(f"no result for {name!r}: {cause}{log}")

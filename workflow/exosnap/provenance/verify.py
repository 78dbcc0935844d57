"""Does a folder of results still match its inputs? Call it from the folder that holds results/."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from exosnap.core.errors import InputError
from exosnap.provenance.makers import judge_versions
from exosnap.provenance.record import RESULTS, Record, checksum, read_record, record_path


@dataclass(frozen=True)
class Verdict:
    records: list[Record]
    faults: list[str]
    remarks: list[str]  # on the versions that made the results

    @property
    def sources(self) -> dict[str, str]:
        """The raw files, and their checksums."""
        return {k: v for record in self.records for k, v in record["sources"].items()}


def products() -> Iterator[Path]:
    """Every file under results/, but for logs, records and hidden files."""
    for path in sorted(RESULTS.rglob("*")):
        hidden = any(part.startswith(".") for part in path.parts)
        if path.is_file() and not hidden and path.parts[2:3] not in (("logs",), ("provenance",)):
            yield path


def verify() -> Verdict:
    """Every product is read, and so is every file that it was made from."""
    if not RESULTS.is_dir():
        raise InputError(f"{Path.cwd()} has no results/. Give the folder that a run wrote it into.")

    @cache
    def now(name: str) -> str | None:
        with suppress(OSError):
            return checksum(Path(name))
        return None

    records = [read_record(path) for path in sorted(RESULTS.glob("*/provenance/**/*.json"))]
    faults: dict[str, str] = {}
    for record in records:
        for name, then in {record["product"]: record["sha256"], **record["inputs"]}.items():
            if now(name) is None:
                faults[name] = "is missing"
            elif now(name) != then:
                user = record["product"]
                since = "it" if name == user else user
                faults.setdefault(name, f"has changed since {since} was made")
    for path in products():
        if not record_path(path).is_file():
            faults[str(path)] = "has no record: exosnap did not make it, or did not finish it"
    if not records and not faults:
        raise InputError(f"{RESULTS.absolute()} is empty. Run a configuration first.")
    remarks, mixed = judge_versions(records)
    found = [f"{name} {fault}." for name, fault in faults.items()]
    return Verdict(records, found + mixed, remarks)


def changed_configuration(path: Path) -> list[str]:
    """The sequences whose keys, or whose lists of files, are not those of their results."""
    from exosnap.config.load import load_config
    from exosnap.io.documents import read_yaml

    config = load_config(path)
    faults = list(config.refused.values())
    for name in config.sequences:
        stored = RESULTS / name / "configuration.yaml"
        if not stored.is_file() or not stored.with_name("summary.json").is_file():
            faults.append(f"'{name}' has no results.")
        elif read_yaml(stored) != config.alone(name):
            faults.append(f"'{name}' was reduced with other keys or files. See {stored}.")
    return faults

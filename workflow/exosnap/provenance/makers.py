"""Which versions of exosnap made a folder of results, and whether they belong together."""

from collections import Counter, defaultdict

from exosnap.core.version import __version__
from exosnap.provenance.record import Record, code_is_current
from exosnap.provenance.software import LIBRARIES, software

_NAMED = 3  # products in a message


def judge_versions(records: list[Record]) -> tuple[list[str], list[str]]:
    """Remarks, and faults.

    Results that other releases made from start to end are right for those releases. They are
    faulty if outdated products lie beside this release's, or one step was done in two ways.
    """
    counts = Counter(record["software"]["exosnap"] for record in records)
    listed = " and ".join(f"{name} ({count} products)" for name, count in sorted(counts.items()))
    remarks = [f"Made by exosnap {listed}."] * bool(records) + _libraries(records)
    old = [record for record in records if not code_is_current(record)]
    if not old:
        return remarks, []
    makers = " and ".join(sorted({record["software"]["exosnap"] for record in old}))
    steps = ", ".join(sorted({_step(record) for record in old}))
    names = ", ".join(record["product"] for record in old[-_NAMED:])
    outdated = (
        f"{len(old)} product(s) of exosnap {makers} are outdated: the installed {__version__} has "
        f"other code for {steps}."
    )
    if __version__ not in counts and not _done_in_two_ways(records):
        return [*remarks, f"{outdated} `exosnap run` would recompute them."], []
    mixed = " They are mixed with products of other code." * (len(old) < len(records))
    remedy = "Run the configuration again, and delete the folders that are no longer in it."
    return remarks, [f"{outdated} Among them: {names}.{mixed} {remedy}"]


def _step(record: Record) -> str:
    return str(record["step"].rpartition("/")[2])


def _done_in_two_ways(records: list[Record]) -> bool:
    ways = defaultdict(set)
    for record in records:
        ways[_step(record)].add(record.get("code", {}).get("sha256"))
    return any(len(each) > 1 for each in ways.values())


def _libraries(records: list[Record]) -> list[str]:
    """They change only the last digits, so they are no reason to recompute."""
    now = software()
    used = {(name, r["software"].get(name, now[name])) for r in records for name in LIBRARIES}
    other = [f"{name} {then} (now {now[name]})" for name, then in sorted(used) if then != now[name]]
    return [f"Other versions of libraries were used: {', '.join(other)}."] * bool(other)

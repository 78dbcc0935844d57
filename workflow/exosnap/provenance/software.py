"""The code that is running."""

import hashlib
import platform
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path

from exosnap.core.version import __version__

PACKAGE = Path(__file__).parents[1]
LIBRARIES = (
    *("astropy", "astroscrappy", "cvxpy", "hcipy", "matplotlib", "numba", "numpy"),
    *("photutils", "scipy", "snakemake"),
)


def workflow_root() -> Path:
    """The folder of the Snakefile: inside an installed package, or the top of a checkout."""
    packaged = PACKAGE / "_snakemake"
    return packaged if packaged.is_dir() else PACKAGE.parents[1]


def commit() -> str:
    """That which a wheel was built from, or else the checkout's."""
    built = PACKAGE / "_snakemake" / "commit.txt"
    if built.is_file():
        return built.read_text(encoding="ascii").strip()
    command = ["git", "--git-dir", ".git", "describe", "--always", "--abbrev=40", "--exclude=*"]
    try:
        done = subprocess.run([*command, "--dirty"], cwd=workflow_root(), capture_output=True)
    except OSError:
        return "unknown"
    return done.stdout.decode().strip() or "unknown"


def source_checksum() -> str:
    """It tells two copies of the library apart, whatever their commits say."""
    digest = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


@cache
def software() -> dict[str, str]:
    found = {"exosnap": __version__, "commit": commit(), "source_sha256": source_checksum()}
    found |= {"python": platform.python_version(), "machine": platform.machine()}
    return found | {name: _version(name) for name in LIBRARIES}


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed"

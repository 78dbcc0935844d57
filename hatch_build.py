"""Puts the commit into a wheel, for the records of what it makes."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_DESCRIBE = ["git", "--git-dir", ".git", "describe", "--always", "--abbrev=40", "--exclude=*"]


class CommitHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """An sdist carries commit.txt on to the wheel that is built from it."""
        self._folder = tempfile.TemporaryDirectory()
        file = Path(self._folder.name, "commit.txt")
        file.write_text(self._commit())
        home = "exosnap/_snakemake/" if self.target_name == "wheel" else ""
        if version != "editable":
            build_data["force_include"][str(file)] = f"{home}commit.txt"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()

    def _commit(self) -> str:
        carried = Path(self.root, "commit.txt")
        if carried.is_file():
            return carried.read_text()
        try:
            done = subprocess.run([*_DESCRIBE, "--dirty"], cwd=self.root, capture_output=True)
        except OSError:
            return "unknown"
        return done.stdout.decode().strip() or "unknown"

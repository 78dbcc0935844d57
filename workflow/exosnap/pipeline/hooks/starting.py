"""Snakemake's command, in this process."""

import gc
import io
import sys
from contextlib import redirect_stderr
from typing import NoReturn

_YOUNG_OBJECTS = 100_000  # between searches for garbage, of which a graph of jobs has next to none


def snakemake_main(arguments: list[str]) -> NoReturn:
    """As `snakemake`, but for the line that names the profile."""
    from snakemake import cli

    parse = cli.parse_args

    def parse_quietly(words: list[str] | None) -> object:
        try:
            with redirect_stderr(said := io.StringIO()):
                return parse(words)
        finally:
            lines = said.getvalue().splitlines(keepends=True)
            sys.stderr.writelines(each for each in lines if not each.startswith("Using workflow"))

    cli.parse_args, sys.argv = parse_quietly, ["snakemake", *arguments]
    gc.freeze()
    gc.set_threshold(_YOUNG_OBJECTS)
    gc.enable()
    sys.exit(cli.main())

"""The ``exosnap`` command."""

import argparse
import os
import sys
from pathlib import Path

from exosnap import __version__
from exosnap.errors import InputError

_PACKAGE = Path(__file__).parent


def main(arguments: list[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = _parser()
    args, rest = parser.parse_known_args(arguments)
    if rest and args.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    try:
        if args.command == "run":
            _run(args.config, args.directory, args.cores, rest)
        elif args.command == "init":
            _init(args.path, args.output, args.example)
        else:
            _check(args.config)
    except InputError as error:
        print(f"exosnap: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        print(
            f"exosnap: {error.filename}: {error.strerror}. Choose another place.", file=sys.stderr
        )
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="exosnap", description="Find faint planets beside bright stars.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"exosnap {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser(
        "run",
        help="reduce the sequences of a configuration",
        epilog="Further arguments go to Snakemake, as in --dry-run or --keep-going.",
        allow_abbrev=False,
    )
    run.add_argument("config", type=Path, help="the YAML file")
    run.add_argument(
        "--directory", "-d", type=Path, default=Path(), help="where results/ goes (default: here)"
    )
    run.add_argument("--cores", "-c", default="all", help="how many to use (default: all)")

    init = commands.add_parser("init", help="write a configuration to review", allow_abbrev=False)
    init.add_argument(
        "path",
        type=Path,
        nargs="?",
        default=Path("config.yaml"),
        help="a folder of FITS files to sort; or the file to write, with comments to fill in",
    )
    init.add_argument("--output", "-o", type=Path, help="for a folder, the file to write")
    init.add_argument("--example", action="store_true", help="write that of the simulated example")

    check = commands.add_parser("check", help="say what is understood of the inputs")
    check.add_argument("config", type=Path, nargs="?", default=Path("config.yaml"))
    return parser


def _workflow_root() -> Path:
    """The folder of the Snakefile: inside an installed package, or the top of a checkout."""
    packaged = _PACKAGE / "_snakemake"
    return packaged if packaged.is_dir() else _PACKAGE.parents[1]


def _run(config: Path, directory: Path, cores: str, rest: list[str]) -> None:
    """Become Snakemake, so that signals and the exit status are its own."""
    from exosnap.jobs.plan import config_argument

    if cores != "all" and not (cores.isdecimal() and int(cores) > 0):
        raise InputError(
            f"--cores: expected a whole number of at least 1, or 'all', not '{cores}'."
        )
    directory.mkdir(parents=True, exist_ok=True)
    root = _workflow_root()
    if not {"--config", "-C"} & set(rest):
        rest = [*rest, "--config"]
    place = 1 + max(index for index, word in enumerate(rest) if word in ("--config", "-C"))
    command = [sys.executable, "-P", "-m", "snakemake", "--cores", cores]
    command += ["--snakefile", str(root / "Snakefile"), "--directory", str(directory.absolute())]
    command += ["--workflow-profile", str(root / "workflow" / "profiles" / "default")]
    os.execv(sys.executable, [*command, *rest[:place], config_argument(config), *rest[place:]])


def _init(path: Path, output: Path | None, example: bool) -> None:
    from exosnap.calibrate.sorting import fits_files
    from exosnap.files.atomic import write_text

    night = path.is_dir() and not example and bool(fits_files(path))
    if night and output is None:
        taken = os.path.lexists("config.yaml")
        output = Path(f"{path.resolve().name}.yaml" if taken else "config.yaml")
    if output is None and not (path.is_dir() or path.suffix.lower() in (".yaml", ".yml")):
        raise InputError(f"{path} is no folder, and no name for a .yaml file. Check it.")
    output = output or (path / "config.yaml" if path.is_dir() else path)
    if os.path.lexists(output):
        raise InputError(
            f"{output} exists, and is left as it is. Give another name, with --output."
        )
    if night:
        from exosnap.jobs.draft import draft

        text, summary = draft(path, output.parent)
        print(*summary, sep="\n")
    else:
        model = _workflow_root() / "config.yaml" if example else _PACKAGE / "config/template.yaml"
        text = model.read_text(encoding="utf-8")
    write_text(output, text)
    print(
        f"Wrote {output}.",
        "Next: exosnap run" if example else "Review it, then: exosnap check",
        output,
    )


def _check(path: Path) -> None:
    from exosnap.config.load import load_config
    from exosnap.jobs.inputs import Inputs
    from exosnap.jobs.preflight import preflight

    config = load_config(path)
    for name, spec in config.sequences.items():
        facts = preflight(Inputs(spec))
        for method, pins in spec.pins.items():
            pinned = ", ".join(f"{key} = {value}" for key, value in pins.given().items())
            facts[method] = f"pinned: {pinned}; the rest is tuned" if pinned else "all is tuned"
        print(name, *(f"  {key:14}{value}" for key, value in facts.items()), sep="\n")

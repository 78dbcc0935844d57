"""Reading YAML without its surprises: keys stay text, and none may come twice."""

import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any, ClassVar

import yaml

from exosnap.core.errors import InputError
from exosnap.io.text import read_text

_TAG = "tag:yaml.org,2002:"
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]*)",
    "float": r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    """Unlike YAML 1.1, reads 1e-3 as a number, and never 010 as 8 or 1:30 as 90."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        None: [(_TAG + name, re.compile(f"(?:{form})$")) for name, form in _SCALARS.items()]
    }

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen: set[Hashable] = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.tag == _TAG + "merge":
                continue
            if key.value in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"the key '{key.value}' comes twice", problem_mark=key.start_mark
                )
            seen.add(key.value)
            key.tag = _TAG + "str"
        return node


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping that a YAML file holds."""
    document = parse_yaml(read_text(path), path)
    if not isinstance(document, dict):
        raise InputError(f"{path} must hold 'key: value' lines. `exosnap init` writes a model.")
    return document


def parse_yaml(text: str, path: Path | str) -> Any:
    """`path` names the text in a message."""
    try:
        return yaml.load(re.sub(r"(?m)[ \t]+$", "", text), _Loader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_explain(error, path, text)) from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid YAML: {str(error).splitlines()[0]}.") from None


class _Dumper(yaml.SafeDumper):
    """Quotes any text that this reader, or another, would take for a number."""


_Dumper.add_implicit_resolver(_TAG + "float", re.compile(f"(?:{_SCALARS['float']})$"), None)


def yaml_text(document: dict[str, Any]) -> str:
    return yaml.dump(
        document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None
    )


def _explain(error: yaml.MarkedYAMLError, path: Path | str, text: str) -> str:
    number = error.problem_mark.line if error.problem_mark else 0
    line = text.split("\n")[min(number, text.count("\n"))]
    if "comes twice" in str(error.problem):
        remedy = "Keep one."
    elif "\t" in line:
        remedy = "Use spaces in place of tabs."
    elif "*" in line:
        remedy = 'Put a pattern that starts with * in quotes: "*.fits".'
    else:
        remedy = "Check the indentation, brackets and quotes there."
    return f"{path}, line {number + 1}: {error.problem}. {remedy}"

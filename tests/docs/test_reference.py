"""The manual's lists are complete, and the files that it names exist."""

import re
from pathlib import Path

import pytest

import exosnap
from exosnap.config.schema import ConfigKeys, SequenceKeys
from exosnap.subtraction.settings import Pins

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


def text(name):
    return (ROOT / name).read_text("utf-8")


def test_every_public_name_is_in_the_api_reference():
    listed = re.findall(r"^\.\. auto\w+:: exosnap\.(\w+)$", text("docs/api.md"), re.MULTILINE)
    assert sorted(listed) == sorted(exosnap.__all__)


def test_the_tables_of_keys_and_settings_are_those_of_the_code():
    cells = re.findall(r"^\| (`\w+`[^|]*)\|", text("docs/configuration.md"), re.MULTILINE)
    listed = set(re.findall(r"`(\w+)`", "".join(cells)))
    assert listed == {*ConfigKeys.model_fields, *SequenceKeys.model_fields, *Pins.model_fields}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_to_files(page):
    links = re.findall(r"\]\((?!https:)([^)#]+)", text(page))
    assert not [link for link in links if not (page.parent / link).exists()]
    paths = re.findall(r"[` ]((?:benchmarks|docs|envs|tests|workflow)/[\w./]*)[`\s]", text(page))
    assert not [path for path in paths if "_build" not in path and not (ROOT / path).exists()]

"""A checksum of the code that one function can reach, so that a product depends on what made it.

The package is read, and not imported. From the function, every name that it uses is followed to
its definition, and so on from there. Comments, docstrings and layout do not count.
"""

import ast
import hashlib
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from exosnap.provenance.software import PACKAGE

#: A module, and a name in it. `_ALL` stands for every name, and `_LOOSE` for the statements that
#: define none.
Name = tuple[str, str]
_ALL, _LOOSE = "*", ""

#: The folders of other files that a module reads.
_DATA = {"exosnap.report.rendering": "report/templates"}
_VERSION = "exosnap.core.version"
_DEFINITIONS = (ast.FunctionDef, ast.ClassDef)


@cache
def code_checksum(function: str) -> str | None:
    """`function` is written as in 'exosnap.pipeline.steps.reduce:sweep'. None if there is none.

    It takes most of a second to find, so it is kept beside the bytecode while no file changes.
    """
    kept = Path(__file__).with_name("__pycache__") / hashlib.sha256(function.encode()).hexdigest()
    with suppress(OSError, ValueError):
        state, checksum, end = kept.read_text(encoding="ascii").split()
        if state == end == _state():
            return checksum
    module, _, name = function.partition(":")
    if _file(module) is None or name not in _module(module).statements:
        return None
    parts = [(*each, _module(each[0]).checksum(each[1])) for each in sorted(reach((module, name)))]
    checksum = hashlib.sha256(repr(parts).encode()).hexdigest()
    with suppress(OSError):  # the state comes twice, so that a half-written file shows
        kept.write_text(f"{_state()} {checksum} {_state()}", encoding="ascii")
    return checksum


@cache
def _contents() -> dict[Path, bytes]:
    """All that a checksum can depend on, read at one moment."""
    data = (path for folder in _DATA.values() for path in (PACKAGE / folder).glob("[!.]*"))
    return {path: path.read_bytes() for path in sorted([*PACKAGE.rglob("[!.]*.py"), *data])}


@cache
def _state() -> str:
    digest = hashlib.sha256(sys.version.encode())
    for path, content in _contents().items():
        digest.update(f"{path.relative_to(PACKAGE)} {len(content)} ".encode() + content)
    return digest.hexdigest()


def reach(start: Name) -> set[Name]:
    """The names that this one depends on, directly or not. The version number is none of them."""
    found, waiting = {start}, [start]
    while waiting:
        module, name = waiting.pop()
        new = {each for each in _module(module).uses(name) if each[0] != _VERSION} - found
        found |= new
        waiting += new
    return found


@cache
def _file(module: str) -> Path | None:
    top, *parts = module.split(".")
    path = PACKAGE.joinpath(*parts)
    files = (path / "__init__.py", path.with_suffix(".py"))
    return next((file for file in files if top == "exosnap" and file.is_file()), None)


class _Module:
    """Its top-level statements by the names that they define, and its imports from anywhere."""

    def __init__(self, name: str, source: bytes) -> None:
        self._name, self._uses = name, dict[str, set[Name]]()
        self._checksums: dict[str, str] = {}
        self.statements: dict[str, list[ast.stmt]] = defaultdict(list)
        self._imports: dict[str, set[Name]] = defaultdict(set)
        for statement in ast.parse(source).body:
            for each in _defined(statement):
                self.statements[each].append(statement)
            if not isinstance(statement, _DEFINITIONS):
                self._imports = _with_imports(self._imports, ast.walk(statement))

    def uses(self, name: str) -> set[Name]:
        if name not in self._uses:
            self._uses[name] = {(self._name, _LOOSE), *self._used_by(name)}
        return self._uses[name]

    def _used_by(self, name: str) -> Iterator[Name]:
        if name == _ALL:
            yield from ((self._name, each) for each in (*self.statements, *self._imports))
        yield from _followed(self._imports.get(name, set()), _ALL)
        for statement in self.statements.get(name, ()):
            nodes = list(ast.walk(statement))
            local = _with_imports(defaultdict(set), iter(nodes))
            attributes = {n.value: n.attr for n in nodes if isinstance(n, ast.Attribute)}
            for node in (n for n in nodes if isinstance(n, ast.Name)):
                origins = local.get(node.id, set()) | self._imports.get(node.id, set())
                yield from _followed(origins, attributes.get(node, _ALL))
                foreign = any(_file(module) is None for module, _ in origins)
                if node.id in self.statements or foreign:
                    yield self._name, node.id

    def checksum(self, name: str) -> str:
        if name not in self._checksums:
            text = _plain(self.statements.get(name, [])) + repr(sorted(self._imports.get(name, ())))
            digest = hashlib.sha256(text.encode())
            if name == _LOOSE and self._name in _DATA:
                for path in sorted((PACKAGE / _DATA[self._name]).glob("[!.]*")):
                    digest.update(path.read_text(encoding="utf-8").encode())
            self._checksums[name] = digest.hexdigest()
        return self._checksums[name]


@cache
def _module(name: str) -> _Module:
    path = _file(name)
    return _Module(name, _contents()[path] if path else b"")


def _defined(statement: ast.stmt) -> set[str]:
    if isinstance(statement, _DEFINITIONS):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom) or _is_docstring(statement):
        return set()
    nodes = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
    stored = {node.id for node in nodes if isinstance(node.ctx, ast.Store)}
    simple = isinstance(statement, ast.Assign | ast.AnnAssign | ast.AugAssign)
    return stored if simple and stored else {*stored, _LOOSE}


def _with_imports(imports: dict[str, set[Name]], nodes: Iterator[ast.AST]) -> dict[str, set[Name]]:
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                imports[alias.asname or alias.name].add((node.module or "", alias.name))
        elif isinstance(node, ast.Import):
            for alias in node.names:
                imports[alias.asname or alias.name].add((alias.name, _ALL))
    return imports


def _followed(origins: set[Name], attribute: str) -> Iterator[Name]:
    """Imported names, in their own modules. Of an imported module, only `attribute` is used."""
    for module, name in origins:
        if name != _ALL and _file(f"{module}.{name}"):
            yield f"{module}.{name}", attribute
        elif _file(module):
            yield module, name


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _plain(node: object) -> str:
    """As `ast.dump`, without docstrings, nor the empty fields in which Python's versions differ."""
    if isinstance(node, list):
        return f"[{','.join(_plain(each) for each in node if not _is_docstring(each))}]"
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = [f"{k}={_plain(v)}" for k, v in ast.iter_fields(node) if v is not None and v != []]
    return f"{type(node).__name__}({','.join(fields)})"

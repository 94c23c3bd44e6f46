"""Loads a user's Python code, from a file or from an installed package."""

import hashlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from qcars import InputError
from qcars.errors import suggestion

_COMMON_NAMES = ("models", "heuristics", "compare")
_OUR_ROOT = Path(__file__).resolve().parents[2]
_their_modules: dict[Path, dict[str, ModuleType]] = {}


@dataclass(frozen=True)
class FileCode:
    """The source travels with it, so that a cluster's workers need no copy of the file."""

    path: Path
    source: str
    attribute: str

    @classmethod
    def read(cls, path: Path, attribute: str) -> "FileCode":
        try:
            return cls(path.resolve(), decode_source(path.read_bytes()), attribute)
        except (OSError, SyntaxError, UnicodeError) as error:
            raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None

    def load(self) -> Any:
        module = _executed(self.path, self.source)
        if not callable(found := getattr(module, self.attribute, None)):
            near = suggestion(self.attribute, vars(module))
            raise InputError(f"{self.path} has no function {self.attribute!r}.{near}")
        return found

    def revision(self) -> str:
        """A hash of the file, and of the modules that it has imported from its folder."""
        digest = hashlib.sha256(self.source.encode())
        with self.running():
            for name, module in sorted(sys.modules.items()):
                if file := self._neighbour_file(name, module):
                    digest.update(file.read_bytes())
        return digest.hexdigest()[:16]

    def running(self) -> Any:
        return _importing_from(self.path.parent)

    def _neighbour_file(self, name: str, module: ModuleType) -> Path | None:
        top, package = self.path.parent / name.partition(".")[0], name.partition(".")[0]
        if top.parent == _OUR_ROOT and package in ("qcars", *_COMMON_NAMES):
            return None
        file = Path(getattr(module, "__dict__", {}).get("__file__") or "/")
        is_near = file == top.with_name(f"{package}.py") or top in file.parents
        return file if is_near and file != self.path and file.is_file() else None


@dataclass(frozen=True)
class InstalledCode:
    """`target` is an entry point's `module:attribute`."""

    target: str
    version: str

    def load(self) -> Any:
        with _loading(self.target):
            return EntryPoint("", self.target, "").load()

    def revision(self) -> str:
        module = sys.modules.get(getattr(self.load(), "__module__", ""))
        file = Path(getattr(module, "__file__", None) or "/")
        source = file.read_bytes() if file.is_file() else b""
        return f"{self.version}+{hashlib.sha256(source).hexdigest()[:16]}"

    def running(self) -> Any:
        return nullcontext()


def describe_error(error: BaseException) -> str:
    """One line: the error, and the last place outside this toolkit that it passed."""
    ours = tuple(str(_OUR_ROOT / name) + "/" for name in ("qcars", *_COMMON_NAMES))
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith((*ours, "<"))]
    place = f" ({Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error!s:.300}{place}"


@cache
def _executed(path: Path, source: str) -> ModuleType:
    module = ModuleType(f"qcars_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:8]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    with _loading(str(path)), _importing_from(path.parent):
        exec(compile(source, path, "exec"), vars(module))
    return module


@contextmanager
def _loading(what: str) -> Iterator[None]:
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        cause = error if isinstance(error, SyntaxError) else describe_error(error)
    else:
        return
    raise InputError(f"cannot load {what}: {cause}")


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Within this, `import models` finds the user's own `models.py` if `folder` has one."""
    shadowed = [
        name
        for name in _COMMON_NAMES
        if folder != _OUR_ROOT
        and ((folder / f"{name}.py").exists() or (folder / name / "__init__.py").exists())
    ]

    def take_out() -> dict[str, ModuleType]:
        names = (
            [name for name in sys.modules if name.partition(".")[0] in shadowed] if shadowed else []
        )
        return {name: sys.modules.pop(name) for name in names}

    ours = take_out()
    sys.modules.update(_their_modules.get(folder, {}))
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        _their_modules[folder] = take_out()
        sys.modules.update(ours)

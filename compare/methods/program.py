"""An external program, in any language, as a method."""

import hashlib
import os
import re
import shutil
import subprocess
import tempfile
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from compare.methods.claims import DEFAULT_SECONDS, accept
from compare.methods.parameters import REQUIRED, shown
from compare.methods.registry import Recipe
from qcars import InputError, Instance, Method, Monitor, SolverError, Stop, write_instance
from qcars.child import Guarded, describe_exit
from qcars.formats.solution_file import parse_claim
from qcars.formats.text import read_text

_SUPPLIED = ("instance", "quota", "seed", "time_limit")
_PLACEHOLDER = re.compile(r"\{([a-z_][a-z_0-9]*)\}")
_GRACE_SECONDS = 1.5
_MAX_OUTPUT_BYTES = 2**26
# Beyond this, a Euclidean instance is not written out as matrices.
_MOST_EXPLICIT_CITIES = 1_000


@dataclass(frozen=True)
class Program(Method):
    """No shell is involved. `folder` is where it runs."""

    label: str
    command: tuple[str, ...]
    folder: Path
    parameters: dict[str, Any]

    @property
    def name(self) -> str:
        return self.label

    def settings(self) -> dict[str, Any]:
        return {"command": list(self.command), **self.parameters}

    def revision(self) -> str:
        return self._hash_of_files

    @cached_property
    def _hash_of_files(self) -> str:
        digest = hashlib.sha256()
        for word in (shutil.which(self.command[0]) or "", *self.command):
            with suppress(OSError):
                if (self.folder / word).is_file():
                    digest.update((self.folder / word).read_bytes())
        return digest.hexdigest()[:16]

    def budget(self, instance: Instance, timed: bool) -> Stop:
        return Stop(seconds=DEFAULT_SECONDS)

    def search(self, monitor: Monitor) -> None:
        with tempfile.TemporaryDirectory(prefix="qcars-") as scratch:
            output, errors = Path(scratch, "output"), Path(scratch, "errors")
            arguments = self._arguments(monitor, _written(monitor.instance, Path(scratch)))
            code = self._run(arguments, output, errors, monitor)
            if code is None:
                return
            if code != 0:
                raise SolverError(f"the program {describe_exit(code)}{_last_line(errors)}")
            try:
                claim = parse_claim(read_text(output, _MAX_OUTPUT_BYTES), "the program's output")
            except InputError as error:
                raise SolverError(str(error)) from None
        accept(claim, monitor)

    def _arguments(self, monitor: Monitor, path: Path) -> list[str]:
        values = (
            str(path),
            monitor.instance.quota,
            monitor.seed,
            monitor.stop.seconds or DEFAULT_SECONDS,
        )
        filled = self.parameters | dict(zip(_SUPPLIED, values, strict=True))
        return [_PLACEHOLDER.sub(lambda m: shown(filled[m[1]]), word) for word in self.command]

    def _run(
        self, arguments: list[str], output: Path, errors: Path, monitor: Monitor
    ) -> int | None:
        """The exit code, or None if the run was interrupted."""
        limit = monitor.stop.seconds or DEFAULT_SECONDS
        deadline = monitor.seconds + 1.1 * limit + _GRACE_SECONDS
        with output.open("wb") as out, errors.open("wb") as err:
            try:
                folder = self.folder if self.folder.is_dir() else None
                running = Guarded(arguments, stdout=out, stderr=err, cwd=folder)
            except OSError as error:
                raise SolverError(f"cannot run {arguments[0]}: {error.strerror}") from None
        with closing(running):
            while not monitor.interrupted:
                with suppress(subprocess.TimeoutExpired):
                    return running.process.wait(0.01)
                if monitor.seconds > deadline:
                    raise SolverError(f"timed out: it ran past its limit of {limit:g} s")
                if output.stat().st_size + errors.stat().st_size > _MAX_OUTPUT_BYTES:
                    raise SolverError(f"it printed more than {_MAX_OUTPUT_BYTES >> 20} MiB")
        return None


def program_recipe(command: list[str], name: str | None = None, folder: Path = Path()) -> Recipe:
    """Unless the command has `{instance}`, the instance, quota, seed and limit are appended."""
    if not command:
        raise InputError("a program's command is empty")
    if not shutil.which(folder.resolve() / command[0] if os.sep in command[0] else command[0]):
        raise InputError(
            f"cannot run {command[0]}: there is no such program, or it is not executable"
        )
    scripts = [word for word in command[1:] if os.path.isfile(folder / word)]  # noqa: PTH113 (never raises)
    label = name or Path(scripts[0] if scripts else command[0]).stem
    keys = _PLACEHOLDER.findall(" ".join(command))
    words = (*command, *(f"{{{key}}}" for key in _SUPPLIED if "instance" not in keys))
    defaults = {key: REQUIRED for key in keys if key not in _SUPPLIED}
    return Recipe(label, lambda **given: Program(label, words, folder.resolve(), given), defaults)


def _written(instance: Instance, folder: Path) -> Path:
    """Under a name that gives nothing away, and in the layout that is easiest to read."""
    if instance.n_cities <= _MOST_EXPLICIT_CITIES:
        instance = Instance(instance.cost, instance.fee, instance.bonus)
    path = folder / ("instance.car" if instance.bonus is None else "instance.pcar")
    write_instance(instance.with_name("instance"), path)
    return path


def _last_line(path: Path) -> str:
    lines = path.read_bytes()[-2000:].decode(errors="replace").strip().splitlines()
    return f": {lines[-1]:.300}" if lines else ""

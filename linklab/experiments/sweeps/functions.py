"""A protocol or policy that is given as a function, as in a notebook, and so has no file to copy."""

import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from emulator.errors import SetupError
from linklab.experiments.sweeps.dependencies import Dependencies, add_imports
from linklab.experiments.sweeps.function_hash import Digest
from linklab.experiments.sweeps.staging import StagingDir
from linklab.trials.settings import settings_of
from linklab.usercode.annotations import annotations_of
from linklab.usercode.pickling import packed, unpacked


@dataclass(frozen=True)
class Function:
    """A pickled protocol or policy function, with its fingerprint."""

    package: bytes
    fingerprints: tuple[str, ...]
    """Its fingerprint, and from Python 3.14 on also the one that version 0.1.0 gave it."""
    sources: frozenset[str]
    """The function's source files. A run reads them only to quote a line."""
    folders: tuple[str, ...]
    """The folders of the user's modules that the function imports when it is called."""

    @classmethod
    def of(cls, name: str, function: Callable[..., Any], files: Dependencies) -> "Function":
        """Pickle and fingerprint a function. Adds the user's modules that its body imports to `files`."""
        whole, digest, imported = (function, _annotations(function)), Digest(), Dependencies()
        package = packed(whole, f"the function {name}, with the variables that it uses,")
        try:
            codes = [digest.of(whole)]
        except (RecursionError, TypeError) as error:
            raise SetupError(f"the function {name} uses a value that has no fingerprint: {error}") from None
        if sys.version_info >= (3, 14):
            with suppress(RecursionError, TypeError):
                codes.append(Digest(as_stored=True).of(whole))
        imports = [(Path(folder).resolve(), module) for folder, module in sorted(digest.imports)]
        folders = {folder for folder, module in imports if add_imports(imported, folder, module)}
        files.contents |= imported.contents
        fingerprints = tuple(Digest().of((code, sorted(imported.fingerprints))) for code in codes)
        return cls(package, fingerprints, frozenset(digest.sources), tuple(sorted(map(str, folders))))

    def loaded(self, staging_dir: StagingDir) -> Callable[..., Any]:
        """A freshly unpickled copy of the function, so that runs share no variables."""
        sys.path += map(staging_dir.staged_path, self.folders)
        function, annotations = unpacked(self.package)
        if annotations:
            inspect.unwrap(function).__annotations__.update(annotations)
        return function  # type: ignore[no-any-return]


def _annotations(function: Callable[..., Any]) -> dict[str, Any]:
    """The function's string annotations, evaluated here because a worker lacks the notebook's globals."""
    written = annotations_of(inspect.unwrap(function))
    return {
        name: Annotated[(setting.kind, *setting.marks)] if setting.marks else setting.kind
        for name, setting in settings_of(function).items()
        if isinstance(written.get(name), str)
    }

"""Pickles the user's code by value, for a worker that may have neither the notebook nor the files."""

import functools
import io
import marshal
import os
import pickle
import pkgutil
import sys
from collections.abc import Callable
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle

from emulator.errors import SetupError
from linklab.usercode.annotations import readable_annotations
from linklab.usercode.imports import PREFIX
from linklab.usercode.reachable_state import CACHED, is_users


def is_own(module: object) -> bool:
    """Whether a module is the user's, and so is pickled by value. Libraries are pickled by reference."""
    about = vars(module) if isinstance(module, ModuleType) else {}
    name, file = about.get("__name__", ""), about.get("__file__") or ""
    in_python = file.endswith(".py") and is_users(file) and "dist-packages" not in file
    return name == "__main__" or name.startswith(PREFIX) or in_python


def packed(thing: object, what: str = "the protocol") -> bytes:
    """Pickle `thing` with the user's code that it needs. `what` names it in an error message."""
    own = [it for name, it in list(sys.modules.items()) if is_own(it) and it.__name__ == name]
    loaded = (vars(module).get("__file__") for module in own if module.__name__.startswith(PREFIX))
    folders = sorted({os.path.dirname(file) for file in loaded if file})
    own = [it for it in own if it.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(content := io.BytesIO()).dump(thing)
    except Exception as error:  # a custom `__reduce__` may raise anything
        raise SetupError(f"{what} cannot be sent to a worker: {error}") from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    return pickle.dumps((_python(), folders, content.getvalue()))


def unpacked(package: bytes) -> Any:
    """Unpickle the result of `packed`. Each call creates functions with fresh globals."""
    python, folders, content = pickle.loads(package)
    if python != _python():
        raise SetupError(f"code from Python {python} cannot run on a worker with Python {_python()}")
    sys.path += [it for it in folders if it not in sys.path]  # for imports inside functions
    try:
        return pickle.loads(content)
    except Exception as error:
        raise SetupError(f"a worker cannot load your code: {type(error).__name__}: {error}") from None


def reduced(thing: Any) -> Any:
    """A `__reduce__` tuple for an object that cloudpickle handles wrongly, or None for any other."""
    if isinstance(thing, CACHED) and is_own(sys.modules.get(thing.__module__)):
        return _cached, (thing.__wrapped__, thing.cache_parameters())
    if type(thing) is functools.cached_property:  # in Python 3.11 it holds a lock
        return type(thing), (thing.func,), {"attrname": thing.attrname}
    if isinstance(thing, BuiltinMethodType | MethodType):
        name = getattr(thing, "__name__", "")
        # Pickle methods of a global generator by name: the shared-state check would not see a copy in use.
        for module in ("random", "numpy.random"):
            if module in sys.modules and getattr(sys.modules[module], name, None) is thing:
                return pkgutil.resolve_name, (f"{module}:{name}",)
    return None


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is CodeType:  # cloudpickle would replace its file's name, which messages need
            return marshal.loads, (marshal.dumps(thing),)
        if type(thing) is FunctionType:
            readable_annotations(thing)  # cloudpickle reads them
        return reduced(thing) or super().reducer_override(thing)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _python() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}"

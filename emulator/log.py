"""Logs: structlog, to standard error, quiet unless asked."""

import logging
import random
import sys
from typing import Any

_level = logging.WARNING


def set_verbose(verbose: bool) -> None:
    """Log what a run does, or only warnings."""
    global _level
    _level = logging.INFO if verbose else logging.WARNING


def info(event: str, **fields: Any) -> None:
    if _level <= logging.INFO:
        _logger().info(event, **fields)


def warning(event: str, **fields: Any) -> None:
    _logger().warning(event, **fields)


def _logger() -> Any:
    # Imported here because it is slow to load. Wrapping a logger of our own leaves the global
    # configuration of structlog to the application.
    state = random.getstate()
    import structlog

    random.setstate(state)  # the import draws from it, and a protocol would get the blame
    return structlog.wrap_logger(
        structlog.PrintLogger(sys.stderr),
        processors=[structlog.processors.add_log_level, structlog.dev.ConsoleRenderer(colors=False)],
    )

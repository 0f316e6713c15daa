"""Traces: a run as JSON Lines. The format is in `docs/traces.md`."""

FORMAT = 1


VALUE_KEYS = {"show": "state", "phase": "phase", "decide": "output", "return": "output", "move": "position"}
"""The key under which each kind of change has its value."""
VALUE_KEYS |= {"part": "neighbor", "join": "neighbor", "pause": "unread"}
CONTROL_KEYS = ("empty", "repeats", "acks")
"""The keys under which a `control` line lists its messages."""

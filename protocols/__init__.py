"""Node programs, one algorithm a file. Each is also a building block for `yield from`.

Two habits let the blocks compose, and end on any network. Every message has a type of its own, and a
block reads only its own types. A block waits only for neighbors that it hears, so one that is silent
counts as gone.

All nodes of a component must begin a block in the same round. Each docstring says whether they also
leave it together. If not, `protocols.tree.aligned` makes them.
"""

__all__: list[str] = []

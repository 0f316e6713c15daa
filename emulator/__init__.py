"""The SimPy kernel. It takes a `networkx.Graph` and a node program, and knows no algorithm.

Programs see `emulator.node` alone. The rest is reached through `linklab`.
"""

__all__: list[str] = []

"""Scheduling policies: node programs that also see their own link, and decide in each slot whether to send.

The end of a slot aligns all nodes, so within a slot they may leave a block in different rounds.
"""

__all__: list[str] = []

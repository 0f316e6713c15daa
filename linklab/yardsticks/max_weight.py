"""The exact max-weight policy. It is central, and no protocol."""

from emulator.node import Node, Program
from protocols.link import Link


def max_weight(node: Node, link: Link) -> Program[None]:
    """The central yardstick: in each slot, the independent set of the largest total queue·rate.

    The runner sees all queues and decides. A node only offers to transmit, so it costs no messages.
    """
    while True:
        yield link.slot(True)

from linklab import Link, Node, Program


def longest_queue(node: Node, link: Link) -> Program[None]:
    """Transmit when no neighbor has a longer queue."""
    while True:
        mine = (link.queue, node.id)
        inbox = yield node.exchange(mine)
        yield link.slot(transmit=all(mine > other for other in inbox.values()))

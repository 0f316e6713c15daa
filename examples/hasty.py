"""A protocol that is right in lock-step and wrong on a real network, beside its repair."""

from linklab import Node, Program


def hasty(node: Node) -> Program[bool]:
    """Join if no heavier neighbor speaks up."""
    inbox = yield node.exchange(node.weight)
    return all((node.weight, node.id) > (weight, id) for id, weight in inbox.items())


def careful(node: Node) -> Program[bool]:
    """Join only if every neighbor has said that it is lighter."""
    inbox = yield node.exchange(node.weight)
    return all(id in inbox and (node.weight, node.id) > (inbox[id], id) for id in node.neighbors)

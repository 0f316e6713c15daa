import pytest

PROGRAMS = """
def flood(node, rounds: int = 2):
    best = node.id
    for _ in range(rounds):
        inbox = yield node.exchange(best)
        best = max([best, *inbox.values()])
    return best

def everyone(node):
    print("chatter")
    yield node.exchange()
    return True

def broken(node):
    yield node.exchange(1)
    if node.id == 1:
        raise ValueError("no luck")

def far(node):
    yield node.exchange(to={2: 1})

def deaf(node):
    yield node.receive()

def endless(node):
    if node.id == 0:
        print("started", flush=True)
    while True:
        yield node.exchange(1)
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """A user's file of protocols, `mine.py`, in the working folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # Loading a file extends `sys.path`, and this restores it.
    (tmp_path / "mine.py").write_text(PROGRAMS)
    return tmp_path / "mine.py"

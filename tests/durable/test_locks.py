"""Nothing takes SQLite's locks from a store in use, and nothing is written over it."""

import os
import sqlite3
from contextlib import closing

import pytest
import service
from onlinecip import DurableCIP, Instance, NamedCIP, OnlineCIP, OnlineCIPError, write
from onlinecip._durable.reading import is_store

USES = {
    "NamedCIP.load": NamedCIP.load,
    "OnlineCIP.load": OnlineCIP.load,
    "from_named": lambda path: DurableCIP.from_named(f"{path}.new", path),
    "save": lambda path: NamedCIP().save(path),
    "write": lambda path: write(Instance([1], None, [0, 1], [0], [1], [1]), path, format="jsonl"),
}


def aliases(path):
    for end in "", "-wal", "-shm":
        file = f"{path}{end}"
        for link in os.symlink, os.link:
            link(file, alias := path.with_name(f"{link.__name__}{len(end)}{end[2:]}"))
            yield alias
        yield file


def own_locks():
    with open("/proc/locks") as locks:
        fields = [line.split()[1:] for line in locks]
    return {tuple(each) for each in fields if each[0] == "POSIX" and each[3] == str(os.getpid())}


@pytest.mark.skipif(not os.path.exists("/proc/locks"), reason="the system does not list locks")
@pytest.mark.parametrize("use", USES)
def test_no_function_opens_a_store_in_use(path, use):
    with DurableCIP(path, {"a": 1}) as store:
        store.add_constraint(["a"])
        before = own_locks()
        for alias in aliases(path):
            with pytest.raises(OnlineCIPError, match="store that is in use"):
                USES[use](alias)
            assert is_store(alias)
        assert own_locks() >= before != set()
        assert store.add_constraint(["a"], 2) == {"a": 1}


def test_a_store_is_not_opened_under_a_second_name(path):
    with DurableCIP(path, {"a": 1}):
        for alias in aliases(path):
            if os.path.realpath(alias) == str(path):
                DurableCIP(alias).close()
            else:
                with pytest.raises(OnlineCIPError, match="in use under another name"):
                    DurableCIP(alias)


def test_the_store_of_another_process_is_not_written_over(path):
    def killed():
        store = DurableCIP(path, {"a": 1})
        store.add_constraint(["a"], 3)
        os._exit(0)

    assert service.exit_code(service.fork(killed)) == 0
    for target in path, f"{path}-wal":
        with pytest.raises(OnlineCIPError, match="in use or was not closed"):
            NamedCIP().save(target)
    with closing(sqlite3.connect(path)) as books:
        assert books.execute("SELECT amount FROM purchases").fetchall() == [(3,)]

from concurrent.futures import ThreadPoolExecutor

from submodels.store import Store


def test_another_version_takes_the_entrys_place(tmp_path):
    old, new = (Store(tmp_path, ".entry", version) for version in "12")
    assert old.fetch("key", lambda: b"old") == old.fetch("key", lambda: b"again") == b"old"
    assert new.fetch("key", lambda: b"new") == b"new"
    assert old.read("key") is None
    assert len(list(tmp_path.iterdir())) == 1


def test_a_reader_never_meets_half_an_entry(tmp_path):
    store, contents = Store(tmp_path, ".entry"), [bytes([number]) * 200_000 for number in range(40)]

    def rewrite(content):
        store.write("key", content)
        return store.read("key")

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(rewrite, contents)) <= set(contents)

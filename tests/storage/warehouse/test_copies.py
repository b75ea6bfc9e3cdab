"""A draft must become exactly its source, whatever it started as."""

import random
import sys
from types import SimpleNamespace

import psutil
import pytest

from storage import files
from storage.warehouse import copies
from storage.warehouse.copies import Draft, equal


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(copies, "_BLOCK", 16)
    monkeypatch.setattr(copies, "_STRIDE", 64)


@pytest.mark.parametrize("seed", range(30))
def test_a_draft_becomes_its_source_and_a_reader_keeps_the_old_file(tmp_path, seed):
    rng, target, source = random.Random(seed), tmp_path / "target", tmp_path / "source"
    old = rng.randbytes(rng.choice([0, 16, 200, 500]))
    new = bytearray(old + rng.randbytes(300))[: rng.choice([0, 15, 16, 200, 201, 640])]
    for at in rng.sample(range(len(new)), len(new) // 50):
        new[at] ^= 1
    target.write_bytes(old)
    source.write_bytes(new)

    draft = Draft(target, like=target)
    if seed % 2:  # otherwise the first copy is cut short
        draft._started.result()
    with target.open("rb") as reader:
        assert draft.finish(source, 0o444) == target
        assert reader.read() == old
    assert target.read_bytes() == new
    assert sorted(path.name for path in tmp_path.iterdir()) == ["source", "target"]


def test_on_windows_we_do_not_hold_the_file_that_we_replace(tmp_path, monkeypatch):
    def replace(source, target, replace=files.replace):
        assert str(target) not in [file.path for file in psutil.Process().open_files()]
        replace(source, target)

    monkeypatch.setattr(copies, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(files, "replace", replace)
    target, source = tmp_path / "target", tmp_path / "source"
    target.write_bytes(b"old")
    source.write_bytes(b"new")
    assert Draft(target, like=target).finish(source, 0o444).read_bytes() == b"new"


def test_on_macos_the_drives_cache_is_flushed_too(tmp_path, monkeypatch):
    asked, source = [], tmp_path / "source"
    fcntl = SimpleNamespace(F_FULLFSYNC=51, fcntl=lambda _, order: asked.append(order))
    monkeypatch.setattr(files, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", fcntl)
    source.write_bytes(b"new")
    Draft(tmp_path / "target").finish(source, 0o444)
    assert asked == [51, 51]  # the file, then its folder


def test_a_discarded_draft_leaves_nothing(tmp_path):
    target = tmp_path / "target"
    target.write_bytes(b"old" * 1000)
    Draft(target, like=target).discard()
    assert [*tmp_path.iterdir()] == [target]
    assert target.read_bytes() == b"old" * 1000


@pytest.mark.parametrize("at", [0, 63, 64, 199])
def test_one_wrong_byte_anywhere_makes_files_unequal(tmp_path, at):
    one, other, content = tmp_path / "one", tmp_path / "other", bytearray(200)
    one.write_bytes(content)
    other.write_bytes(content)
    assert equal(one, other)
    content[at] = 1
    other.write_bytes(content)
    assert not equal(one, other)

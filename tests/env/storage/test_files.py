"""Files keep their place and mode when written again, and archives that lie about their size are refused."""

import io
import os
import stat
import zipfile

import numpy as np
import pytest

from mooc_bandit_env.storage import atomic_file, read_archive, write_archive
from mooc_bandit_env.storage.archive import MOST_INFLATION


def write(path, content):
    with atomic_file(path) as file:
        file.write(content)


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o444])
def test_a_file_written_again_keeps_its_permissions_even_while_it_is_a_draft(tmp_path, mode):
    write(path := tmp_path / "file", b"old")
    path.chmod(mode)
    with atomic_file(path) as file:
        assert stat.S_IMODE(os.fstat(file.fileno()).st_mode) == mode
        file.write(b"new")
    assert (stat.S_IMODE(path.stat().st_mode), path.read_bytes()) == (mode, b"new")


def test_a_chain_of_links_is_followed_even_to_a_file_that_is_not_there_yet(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "second").symlink_to("elsewhere/file")
    (tmp_path / "first").symlink_to("second")
    for content in (b"old", b"new"):
        write(tmp_path / "first", content)
        assert (tmp_path / "first").is_symlink() and (tmp_path / "elsewhere/file").read_bytes() == content


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:  # noqa: PTH123
        write(path, b"text")
        assert path.is_fifo() and reader.read() == b"text"


@pytest.fixture
def saved(tmp_path):
    write_archive(path := tmp_path / "file.npz", "thing", 1, {}, {"numbers": np.arange(5)})
    return path


def npy_header(shape, descr="<f8"):
    np.lib.format.write_array_header_1_0(
        out := io.BytesIO(), {"descr": descr, "fortran_order": False, "shape": shape}
    )
    return out.getvalue()


def test_a_file_that_unpacks_past_the_limit_is_refused(saved):
    size = MOST_INFLATION + 2**23
    with (
        zipfile.ZipFile(saved, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("zeros.npy", "w") as member,
    ):
        member.write(npy_header((size,), "|u1") + bytes(size))
    with pytest.raises(ValueError, match=r"unpacks to 264 MiB, and the limit is its own size plus 256"):
        read_archive(saved, "thing", 1)


@pytest.mark.parametrize(
    ("content", "method"),
    [
        (npy_header((10**12,)) + bytes(8), zipfile.ZIP_STORED),
        (npy_header((10**12, 0)), zipfile.ZIP_STORED),
        (npy_header((10**9,), "|V0"), zipfile.ZIP_STORED),
        (npy_header((1,)) + bytes(16), zipfile.ZIP_STORED),
        (npy_header((1,)) + bytes(8), zipfile.ZIP_BZIP2),
    ],
    ids=["too short", "no columns", "empty items", "too long", "bzip2"],
)
def test_a_member_that_is_not_what_it_declares_is_refused(saved, content, method):
    with zipfile.ZipFile(saved, "a", method) as archive:
        archive.writestr("more.npy", content)
    with pytest.raises(ValueError, match="damaged"):
        read_archive(saved, "thing", 1)


def test_a_file_that_numpy_compressed_again_opens_with_plain_arrays(saved):
    table = np.asfortranarray(np.arange(6).reshape(2, 3))
    with np.load(saved) as archive:
        np.savez_compressed(saved, **dict(archive), table=table)
    found = read_archive(saved, "thing", 1)[1]["table"]
    assert np.array_equal(found, table) and found.flags.c_contiguous and found.flags.writeable

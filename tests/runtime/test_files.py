import errno
import os

import pytest

from bayes_mfgp.errors import InputError
from bayes_mfgp.runtime.files import atomic_write, check_writable


@pytest.fixture
def old(tmp_path):
    (tmp_path / "fit.nc").write_text("old")
    return tmp_path / "fit.nc"


def test_the_new_file_appears_whole_and_keeps_links_and_permissions(old):
    old.chmod(0o640)
    link = old.with_name("link.nc")
    link.symlink_to(old)
    with atomic_write(link) as temporary:
        temporary.write_text("new")
        assert old.read_text() == "old"
    assert (old.read_text(), old.stat().st_mode & 0o777, link.is_symlink()) == ("new", 0o640, True)


@pytest.mark.parametrize(
    ("fault", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), InputError)]
)
def test_a_failed_write_leaves_only_the_old_file(old, fault, raised):
    with pytest.raises(raised), atomic_write(old) as temporary:
        temporary.write_text("ne")
        raise fault
    assert (old.read_text(), list(old.parent.iterdir())) == ("old", [old])


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    with atomic_write(pipe) as temporary:
        temporary.write_text("new")
    assert (os.read(reader, 10), pipe.is_fifo()) == (b"new", True)
    os.close(reader)


def test_bad_targets_are_refused(old):
    os.link(old, twin := old.with_name("twin.nc"))
    cases = [(old.parent, "is a folder"), (old.parent / "no" / "a.nc", "no folder"), (twin, "also uses"), ("", "name")]
    for path, message in cases:
        with pytest.raises(InputError, match=message):
            check_writable(path, inputs=[old])

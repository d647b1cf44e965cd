import pytest

from tests.support import python

COMMAND = ("-m", "ghzjax", "rate", "-F", "0.8", "-m", "3", "-n", "5", "--protocol", "joint")


@pytest.mark.slow
def test_the_cache_costs_time_and_nothing_else(tmp_path):
    def run(folder):
        done = python(*COMMAND, env={"GHZJAX_CACHE_DIR": str(folder)})
        return done.stdout, done.stderr

    expected = run("")
    assert run(tmp_path) == run(tmp_path) == expected
    (processor,) = tmp_path.iterdir()
    entries = list(processor.glob("*-cache"))
    assert entries
    for entry in entries:
        entry.write_bytes(b"damaged")
    assert run(tmp_path) == run(tmp_path) == expected
    assert all(entry.read_bytes() != b"damaged" for entry in entries)

    (tmp_path / "file").touch()
    assert run(tmp_path / "file") == expected
    for entry in entries:
        entry.unlink()
    processor.chmod(0o500)
    assert run(tmp_path) == expected
    processor.chmod(0o700)

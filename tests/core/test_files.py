import pickle

import pytest

from semidyn.core.errors import FormatError, WorkError
from semidyn.core.files import atomic_path, write_text


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing_behind(tmp_path):
    target = tmp_path / "table.csv"
    write_text(target, "old")

    def fill_the_disk():
        with atomic_path(target) as temporary:
            temporary.write_text("half")
            raise OSError(28, "No space left on device")

    with pytest.raises(WorkError, match=r"table\.csv.*No space left"):
        fill_the_disk()
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]


def test_an_error_names_file_line_cause_and_remedy_across_processes():
    error = pickle.loads(pickle.dumps(FormatError("no epochs", "Fetch it again.", "a.rnx", 7)))
    assert str(error) == "a.rnx, line 7: no epochs. Fetch it again."

import pytest

import stress


@pytest.mark.parametrize("content", [b"", b"a,b\n1,2\n", bytes(range(256)) * 9, b"\xff\xfe\x00", b"x" * 5000 + b"\n"])
def test_a_file_of_no_known_format_is_told_those_that_are(tmp_path, content):
    (tmp_path / "river.dat").write_bytes(content)
    for path in (tmp_path / "river.dat", tmp_path):
        with pytest.raises(stress.InputError, match=r"no format that can be imported.*an OTIS deck"):
            stress.import_model(path)


def test_a_missing_file_and_another_formats_option_are_named(tmp_path):
    with pytest.raises(stress.InputError, match="no such file"):
        stress.import_model(tmp_path / "river.dat")
    (tmp_path / "CONTROL.INP").write_text("")
    with pytest.raises(stress.InputError, match=r"is an OTIS deck.*outlet does not apply"):
        stress.import_model(tmp_path, outlet="sea")

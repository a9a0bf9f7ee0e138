"""However a plan was saved, it reads the same or is refused."""

import pytest

from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.plan.formats.reading import read_plan

PLAN = "version: 1\nrobots:\n  {robot}:\n    tasks:\n      - name: a\n        duration: 1\n"
PLAN += "        payload: |\n          x\n"


@pytest.fixture
def task_in(tmp_path):
    def read(data):
        (tmp_path / "plan.yaml").write_bytes(data)
        return read_plan(tmp_path / "plan.yaml").tasks[0]

    return read


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode(task_in, encoding, newline):
    task = task_in(PLAN.format(robot="Süd 搬运").replace("\n", newline).encode(encoding))
    assert (task.robot, task.payload, task.line) == ("Süd 搬运", "x\n", 5)


def test_the_western_code_page_is_read_with_a_warning(task_in):
    with pytest.warns(UserWarning, match=r"plan.yaml:3: .*cp1252.*Größe"):
        assert task_in(PLAN.format(robot="Größe_œ").encode("cp1252")).robot == "Größe_œ"


@pytest.mark.parametrize(
    ("robot", "encoding"), [("робот", "cp1251"), ("Łódź", "cp1250"), ("ロボット", "cp932"), ("机器人", "gbk")]
)
def test_another_code_page_must_be_named(task_in, robot, encoding):
    data = PLAN.format(robot=robot).encode(encoding)
    with pytest.raises(InputError, match=r"plan.yaml:3: .*# coding"):
        task_in(data)
    assert task_in(f"# coding: {encoding}\n".encode() + data).robot == robot


def test_a_comment_in_another_code_page_does_no_harm(task_in):
    with pytest.warns(UserWarning, match="not UTF-8"):
        assert task_in(("# план склада\n" + PLAN.format(robot="r")).encode("cp1251")).robot == "r"


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"PK\x03\x04\x00\x00\xff" + bytes(range(256)), "not a text file"),
        ("name: x".encode("utf-16")[:-1], "not valid utf-16"),
        (b"# coding: klingon\nname: \xe9", "unknown encoding"),
        ("name: é".encode() + b"\n# \xe9", "neither UTF-8"),
    ],
)
def test_damaged_text_is_refused(task_in, data, words):
    with pytest.raises(InputError, match=words):
        task_in(data)

"""Text parameters that YAML would turn into something else."""

from dataclasses import dataclass

import pytest
from rclpy.node import Node

from pstn_dispatch.ros.parameters import declare, parameter
from pstn_dispatch.ros.process import ros_context

LOOKALIKES = ["010", "0x1F", "08", "+7", "1.10", "1e3", "no", "Y", "True", ".inf", "nan", "7"]


@dataclass(frozen=True)
class Settings:
    robot: str = parameter("", "A name.")
    robots: tuple[str, ...] = parameter((), "Names.")
    count: int = parameter(0, "A number.")


@pytest.fixture
def read(namespace, tmp_path):
    def read(*arguments, file=None):
        if file:
            (tmp_path / "file.yaml").write_text(file)
            arguments = ["--params-file", str(tmp_path / "file.yaml"), *arguments]
        with ros_context(["test", "--ros-args", "--disable-external-lib-logs", *arguments]):
            node = Node("reader", namespace=namespace, start_parameter_services=False)
            try:
                return declare(node, Settings)
            finally:
                node.destroy_node()

    return read


@pytest.mark.parametrize("text", LOOKALIKES)
def test_text_stays_as_it_was_written(text, read):
    file = f"/**:\n  ros__parameters:\n    robots: [{text}, {text}]\n    count: 3\n"
    assert read("-p", f"robot:={text}", file=file) == Settings(text, (text, text), 3)


def test_a_later_source_overrides_one_of_another_type(read):
    assert read("-p", "robot:=amr", file="/**:\n  ros__parameters:\n    robot: 010\n").robot == "amr"


def test_another_nodes_section_is_not_read(read, namespace):
    file = (
        f"{namespace}:\n  reader:\n    ros__parameters: {{robot: 010}}\n  other:\n    ros__parameters: {{robot: 8}}\n"
    )
    assert read("-p", "other:robot:=0x8", file=file).robot == "010"

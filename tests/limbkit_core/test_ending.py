import subprocess
import sys

import pytest

from limbkit_core.ros import ending

PROGRAM = """
import sys
from limbkit_core.ros import ending

class Node:
    def __del__(self):
        print("taken apart")

def program():
    node = Node()
    if sys.argv[1] == "joined":
        ending.keep(node)
    print("result")
    return 3

ending.run_program(program)
"""


@pytest.mark.parametrize(
    ("graph", "output"), [("joined", "result\n"), ("alone", "result\ntaken apart\n")]
)
def test_only_a_program_that_joined_a_graph_skips_its_destructors(graph, output):
    run = subprocess.run([sys.executable, "-c", PROGRAM, graph], capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (3, output)


def test_a_users_own_program_is_left_to_clean_up():
    assert not ending.keep(object())

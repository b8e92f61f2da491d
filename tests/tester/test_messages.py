import copy
import json
import pickle

from tester.errors import BadInput
from tester.messages import ConfigKey, Input, Message, Remedy, Stress, as_data, for_terminal, from_data

MESSAGE = Message(
    Input("test-rate"),
    ": reel 'R --1' bore ",
    Stress(2100, per_second=True),
    ". ",
    Remedy("Rename it", "correct", (Input("rename", "new name"),)),
    ".",
)
TYPED = """--test-rate: reel 'R --1' bore 2100 MPa/s. Rename it with `llt correct --rename "new name"`."""


def test_only_the_terminal_names_flags():
    assert MESSAGE == "“test rate”: reel 'R --1' bore 2100 MPa/s. Rename it."
    assert for_terminal(MESSAGE) == TYPED


def test_only_the_terminal_names_a_key_of_the_config():
    message = from_data(as_data(Message("Raise ", ConfigKey("the slip limit", "rig.slip_limit"), ".")))
    assert message == "Raise the slip limit."
    assert for_terminal(message) == "Raise the slip limit (rig.slip_limit)."


def test_the_parts_outlast_joining_copying_and_another_process():
    assert for_terminal("a " + MESSAGE + " b") == f"a {TYPED} b"
    assert for_terminal(Message("\n").join(["a", MESSAGE])) == f"a\n{TYPED}"
    assert for_terminal(copy.deepcopy(MESSAGE)) == TYPED
    assert for_terminal(pickle.loads(pickle.dumps(BadInput(MESSAGE)))) == TYPED
    assert for_terminal(from_data(json.loads(json.dumps(as_data(MESSAGE))))) == TYPED

"""Nothing reports on its use."""

import os
import subprocess
import sys

import pytest

# Prints the variable at the moment when onnxruntime would be imported, and then ends.
_SPY = """
import os, sys

class Spy:
    def find_spec(self, name, *_):
        if name == "onnxruntime":
            print(os.environ.get("ORT_DISABLE_TELEMETRY"), flush=True)
            os._exit(0)

sys.meta_path.insert(0, Spy())
import napari_cgseg as cg
cg.segment(cg.sample_colony()[0])
"""


@pytest.mark.parametrize(("given", "expected"), [(None, "1"), ("0", "0")])
def test_telemetry_is_off_before_onnxruntime_starts_unless_the_user_chose(given, expected):
    variables = {k: v for k, v in os.environ.items() if k != "ORT_DISABLE_TELEMETRY"}
    variables |= {} if given is None else {"ORT_DISABLE_TELEMETRY": given}
    ended = subprocess.run([sys.executable, "-c", _SPY], env=variables, capture_output=True)
    assert ended.stdout.decode().strip() == expected

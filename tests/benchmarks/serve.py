"""Runs pytest for each line of arguments that the gate sends, and replies with code and output."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout

import pytest

if __name__ == "__main__":
    for line in sys.stdin:
        with redirect_stdout(io.StringIO()) as output, redirect_stderr(output):
            code = pytest.main(json.loads(line))
        print(json.dumps([code, output.getvalue()]), flush=True)

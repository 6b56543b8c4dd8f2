import sys
from itertools import count

import pytest

_numbers = count()


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """Saves source as a module in the working folder, and gives the name of its function `place`."""
    monkeypatch.chdir(tmp_path)
    module = f"own_algorithm_{next(_numbers)}"

    def save(source):
        (tmp_path / f"{module}.py").write_text(source)
        return f"{module}:place"

    yield save
    sys.modules.pop(module, None)

"""The Python in the manual runs as it stands."""

import re
import shutil

import pytest


@pytest.mark.parametrize("page", ["python.md", "fmu.md"])
def test_the_code_of_a_page_runs(root, page):
    shutil.copytree(root / "examples", "examples")
    blocks = re.findall(r"```python\n(.*?)```", (root / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})

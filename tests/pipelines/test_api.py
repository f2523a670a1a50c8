import re

import pytest

from pipelines import api
from tests.conftest import ROOT


def test_the_documented_examples_print_what_they_say(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    code = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^# (.*)", code, re.MULTILINE) != []
    assert [name for name in api.__all__ if f"`{name}`" not in page] == []


def test_a_market_that_run_would_refuse_raises_its_cause():
    falling = api.Resource("A", 100, [(0, 30), (100, 20)])
    with pytest.raises(api.Refused, match=r"^offers\.csv, line 3: "):
        api.clear(api.build_market("2024-06-03 17:00", 50, [falling]))

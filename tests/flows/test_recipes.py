"""The recipes of docs/tables.md, on a store whose tickers look like numbers."""

import re
import shutil
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "tables.md"


def test_numeric_tickers_come_back_as_text(published, tmp_path, monkeypatch):
    smiles = published.rename(tmp_path / "skewline-store") / "tables" / "smiles"
    shutil.copytree(smiles / "underlying=SYNTH", smiles / "underlying=0700")
    (smiles / "underlying=SYNTH").rename(smiles / "underlying=7203")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"(?ms)^```python\n(.*?)^```$", PAGE.read_text())), names)
    for frame in ("smiles", "by_duckdb", "by_polars"):
        assert set(names[frame]["underlying"]) == {"0700", "7203"}, frame

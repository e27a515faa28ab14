"""Settings files as editors and web pages leave them."""

import pytest

from pipeline.errors import InputError
from pipeline.settings.documents import read_toml


@pytest.mark.parametrize(
    "content", ["# Réglages\r\npaths = 10\r\n".encode("cp1252"), "paths\u00a0=\u00a010".encode("utf-8-sig")]
)
def test_a_code_page_in_a_comment_and_no_break_spaces_are_harmless(desk, content):
    assert read_toml(desk.write("settings.toml", content)) == {"paths": 10}


def test_a_code_page_in_a_value_is_refused_with_its_line(desk):
    with pytest.raises(InputError, match="line 2: not UTF-8"):
        read_toml(desk.write("settings.toml", 'paths = 10\nstore = "Données"\n'.encode("cp1252")))

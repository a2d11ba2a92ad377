"""TOML that would cost the parser too much is refused before it is parsed, and no other is."""

import json
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssr_pymc as ssr
from ssr_pymc.io.analysis import read_analysis
from ssr_pymc.io.toml_file import load_toml

DOTS = 50_000
COSTLY = {
    "key": ("a." * DOTS + "a = 1", "nested too deeply"),
    "spaced key": ("a . " * DOTS + "a = 1", "nested too deeply"),
    "quoted key": ("\"a\".'#'." * DOTS + "a = 1", "nested too deeply"),
    "heading": ("[" + "a." * DOTS + "a]", "nested too deeply"),
    "list heading": ("[[" + "a." * DOTS + "a]]", "nested too deeply"),
    "inline key": ("x = {" + "a." * DOTS + "a = 1}", "nested too deeply"),
    "lists": ("x = " + "[" * 300 + "]" * 300, "nested too deeply"),
    "inline tables": ("x = " + "{a = " * DOTS + "1" + "}" * DOTS, "nested too deeply"),
    "after a long text": ('x = """a\\""" ]]""""\ny = ' + "[" * DOTS, "nested too deeply"),
    "many keys": ("".join(f"k{n}.a.a.a.a = 1\n" for n in range(DOTS)), "Too many keys"),
    "many headings": ("".join(f"[k{n}.a.a.a.a]\n" for n in range(DOTS)), "Too many keys"),
    "many lists": ("x = [" + "[]," * 300_000 + "]", "Too many lists"),
}


@pytest.mark.parametrize("read", [read_analysis, ssr.read_study])
@pytest.mark.parametrize("kind", COSTLY)
def test_costly_structure_never_reaches_the_parser(tmp_path, monkeypatch, read, kind):
    text, message = COSTLY[kind]
    (path := tmp_path / "file.toml").write_text(text)
    monkeypatch.delattr(tomllib, "loads")
    with pytest.raises(ValueError, match=message):
        read(path)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.sampled_from(["a." * 20, "[" * 20, "{" * 20, "#", "'", '"', "\\", "\n", " "])).map("".join))
def test_texts_comments_and_numbers_are_no_structure(tmp_path_factory, words):
    one_line, literal, quoted = words.replace("\n", ""), words.replace("'", ""), json.dumps(words)
    text = f"a = {quoted} # {one_line}\nb = '''{literal}'''\nc = \"\"{quoted}\"\"\nd = {[1.5] * 40}"
    (path := tmp_path_factory.getbasetemp() / "plain.toml").write_text(text)
    assert load_toml(path) == tomllib.loads(text)

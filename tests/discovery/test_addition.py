import os
from dataclasses import replace

import pytest

from hemsd.discovery.addition import Addition
from hemsd.model.errors import InputError
from hemsd.settings.loading import load_config

MINE = '# Küche\n[Appliances.pump]  # by the pool\nkind = "pump"\n\n[site]\nmax_power = "9 kW"  # the fuse'


@pytest.fixture
def path(tmp_path):
    (tmp_path / "hemsd.toml").write_text(MINE)
    return tmp_path / "hemsd.toml"


def add(path, **table):
    replace(Addition.to(path), appliances={"washer": {"kind": "washer", **table}}).write(path)


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
def test_every_byte_stays_and_the_new_lines_are_saved_alike(path, encoding, line_end):
    path.write_bytes(before := MINE.replace("\n", line_end).encode(encoding))
    add(path, label="Wäsche")
    assert path.read_bytes().startswith(before)
    assert path.read_bytes().decode(encoding).endswith(f'label = "Wäsche"{line_end}')
    assert [each.shown_name for each in load_config(path).home.appliances.values()] == ["Pump", "Wäsche"]


def test_a_name_that_the_code_page_lacks_turns_the_file_into_utf_8(path):
    path.write_bytes(MINE.encode("cp1252"))
    add(path, label="Пралня")
    assert path.read_text().startswith(MINE)
    assert load_config(path).home.appliances["washer"].label == "Пралня"


def test_the_owner_the_mode_and_a_link_are_kept(path):
    owner = (1234, 4321) if os.geteuid() == 0 else (os.getuid(), os.getgid())
    os.chown(path, *owner)
    path.chmod(0o640)
    (link := path.with_name("link")).symlink_to(path)
    add(link)
    assert (path.stat().st_uid, path.stat().st_gid, path.stat().st_mode & 0o777) == (*owner, 0o640)
    assert link.is_symlink()
    assert "washer" in path.read_text()


def test_a_refusal_or_a_full_card_leaves_the_file_as_it_was(path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="no appliance"):
        add(path, after="nothing")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        add(path)
    assert [each.read_text() for each in path.parent.iterdir()] == [MINE]


def test_an_edit_during_the_questions_is_not_lost(path):
    addition = replace(Addition.to(path), appliances={"washer": {"kind": "washer"}})
    path.write_text(f"{MINE}\n# More")
    with pytest.raises(InputError, match="changed meanwhile"):
        addition.write(path)
    assert path.read_text().endswith("# More")


@pytest.mark.parametrize(
    ("text", "words"), [('appliances = { pump = { kind = "pump" } }', "a heading"), ("[appliances.a]", "required")]
)
def test_a_file_that_takes_no_addition_is_refused_before_any_question(path, text, words):
    path.write_text(text)
    with pytest.raises(InputError, match=words):
        Addition.to(path)

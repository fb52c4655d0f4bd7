"""Ids for Home Assistant, which allows only `a-z`, `0-9` and single underscores. They are promises.

An entity's id is `hemsd_<site>_<appliance>_<key>`. Each part follows from its own name alone, so adding an appliance
never renames another. A name that would lose something in that alphabet gets a tag made from the whole of it.
"""

import hashlib
import re
import unicodedata

_TAG = re.compile(r"(?<![a-z0-9])[0-9a-f]{8}(?![a-z0-9])")
_LONGEST_STEM = 64


def site_slug(site_id: str) -> str:
    """One word, or words that end with a tag, so that it is plain where an appliance's part begins."""
    return site_id if re.fullmatch("[a-z0-9]+", site_id) and not _TAG.search(site_id) else _tagged(site_id)


def appliance_slug(name: str) -> str:
    # The settings refuse two names that differ only in case or in these separators, so those need no tag.
    slug = re.sub("[ -]", "_", name.lower())
    is_plain = name.isascii() and re.fullmatch("[a-z0-9]+(_[a-z0-9]+)*", slug) and not _TAG.search(slug)
    return slug if is_plain else _tagged(name)


def display_name(name: str) -> str:
    """`pool_pump` becomes `Pool pump`. A name with capitals of its own keeps them."""
    spaced = name.replace("_", " ").strip() or name
    return spaced.capitalize() if spaced.islower() else spaced


def _tagged(name: str) -> str:
    letters = (char for char in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(char))
    words = re.findall("[a-z0-9]+", "".join(letters).lower()[:_LONGEST_STEM])
    # Words that look like a tag are left out, so the only one in a slug is its own.
    stem = [word for word in words if not _TAG.search(word)]
    return "_".join([*stem, hashlib.sha256(name.encode()).hexdigest()[:8]])

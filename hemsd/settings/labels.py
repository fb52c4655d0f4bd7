"""A label: text that is only ever shown, so it may hold anything that fits on one line."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator

from hemsd.model.errors import InputError
from hemsd.text.quantities import quote

LONGEST_LABEL = 64


def parse_label(text: str) -> str:
    """Joiners and direction marks stay, since emoji and some scripts need them."""
    label = " ".join(text.split())
    categories = {unicodedata.category(character) for character in label}
    if categories & {"Cc", "Cs"}:
        raise InputError(f"{quote(text)} holds a control character. Type the label again without it.")
    if categories <= {"Cf", "Zs"} or len(label) > LONGEST_LABEL:
        raise InputError(f'{quote(text)} can\'t be a label. Write 1 to {LONGEST_LABEL} characters, like "Hot water".')
    return label


Label = Annotated[str, AfterValidator(parse_label)]

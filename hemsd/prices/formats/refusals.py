"""What a service sends in place of prices, when it says why."""

from collections.abc import Sequence
from typing import Any

from hemsd.model.errors import InputError
from hemsd.text.payloads import quoted

_FIELDS = ("errors", "error", "message", "detail", "msg")
_LONGEST_REASON = 200


class Refusal(InputError):
    def __init__(self, reason: str) -> None:
        self.reason = quoted(" ".join(reason.split()), _LONGEST_REASON)
        super().__init__(f"In place of prices, the service says {self.reason}. Check the query and its token.")


def reason_in(value: Any, fields: Sequence[str] = _FIELDS) -> str | None:
    """The words under the first of these fields that has any, also inside Node-RED's `payload`."""
    if not isinstance(value, dict):
        return None
    return next(filter(None, (_words(value.get(name)) for name in fields)), reason_in(value.get("payload"), fields))


def _words(value: Any) -> str | None:
    if isinstance(value, list):
        return "; ".join(filter(None, map(_words, value[:3])))
    return value.strip() if isinstance(value, str) else reason_in(value)

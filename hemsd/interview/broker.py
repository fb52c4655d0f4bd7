"""Where the broker is, and how to log in."""

import re
from dataclasses import replace

from hemsd.discovery.draft import Draft
from hemsd.interview.dialogue import NONE, Dialogue, Question, ask_key, changed, confirm


def ask_broker(dialogue: Dialogue, draft: Draft) -> Draft:
    prices, draft = draft.prices, draft.without_prices()
    before = draft.config().broker
    draft = ask_key(dialogue, draft, "mqtt", "host", "MQTT broker", before.host)
    if (tls := confirm(dialogue, "TLS", before.tls)) != before.tls:
        files = dict.fromkeys(("port", "ca_file", "cert_file", "key_file"))
        draft = changed(draft, "mqtt", {"tls": tls or None, **files})

    def read_port(answer: str) -> Draft:
        return changed(draft, "mqtt", {"port": int(answer) if re.fullmatch("[0-9]{1,6}", answer) else answer})

    draft = dialogue.ask(Question("Port", read_port, str(draft.config().broker.port)))
    draft = ask_key(dialogue, draft, "mqtt", "username", "Username", before.username or NONE)
    from_environment = before.password and not draft.has_password
    if not from_environment:
        draft = ask_password(dialogue, draft) if draft.mqtt["username"] else changed(draft, "mqtt", {"password": None})
    return replace(draft, prices=prices)


def ask_password(dialogue: Dialogue, draft: Draft) -> Draft:
    password = dialogue.ask(Question("Password", lambda answer: answer or None, "", secret=True))
    return replace(draft, mqtt=draft.mqtt | {"password": password})

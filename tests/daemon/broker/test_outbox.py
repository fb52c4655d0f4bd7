from hemsd.daemon.broker.outbox import Outbox
from hemsd.model.message import Message


def attached(outbox):
    sent = []
    outbox.attach(lambda message: sent.append(message) or True)
    return sent


def test_after_an_outage_commands_are_gone_news_is_sent_and_states_are_the_latest():
    outbox = Outbox()
    outbox.publish(Message("state", b"old", retain=True, qos=1))
    outbox.publish(Message("plug", b"ON"))
    outbox.publish(Message("event", b"late", qos=1))
    outbox.publish(Message("state", b"new", retain=True, qos=1))
    sent = attached(outbox)
    outbox.catch_up()
    assert [message.payload for message in sent] == [b"late", b"new"]


def test_a_new_connection_gets_every_state_again_unless_it_was_renewed_or_erased():
    outbox = Outbox()
    attached(outbox)
    for topic, payload in (("a", b"1"), ("b", b"1"), ("c", b"1"), ("c", b"")):
        outbox.publish(Message(topic, payload, retain=True))
    outbox.detach()
    sent = attached(outbox)
    outbox.publish(Message("b", b"2", retain=True))
    outbox.catch_up()
    assert [(message.topic, message.payload) for message in sent] == [("b", b"2"), ("a", b"1")]

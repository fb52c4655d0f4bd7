import pytest

from hemsd.control.moment import Moment
from hemsd.control.relay.relay import Relay
from hemsd.control.relay.states import CONTACTS, ORDERS, Contact, Order
from hemsd.model.plug import Plug, PlugReport


@pytest.mark.parametrize(("table", "states"), [(ORDERS, Order), (CONTACTS, Contact)])
def test_every_state_leads_to_every_other(table, states):
    for state in states:
        reached = {state}
        for _ in states:
            reached |= {after for before in reached for after in table[before].values()}
        assert reached == set(states)


@pytest.mark.parametrize("step_s", [0, -3600, 3600])
def test_a_report_against_a_fresh_command_counts_once_the_plug_repeats_it(step_s):
    moment = Moment()
    relay = Relay("x", Plug("tasmota", "x"), {}, moment)

    def at(now, report=None):
        moment.begin(now)
        if report is not None:
            relay.receive(PlugReport(on=report))
        changes = relay.take_changes()
        relay.poll(None, 300, False)
        return relay.order, [(change.on, change.cause, change.at) for change in changes]

    moment.begin(10_000)
    relay.link(True)
    at(10_000)
    assert at(10_001, False) == (Order.SETTLED, [])
    relay.command(True)
    assert at(10_020) == (Order.AWAITING, [])
    assert at(10_021, True) == (Order.SETTLED, [])
    assert at(10_030, False) == (Order.DOUBTED, [])
    relay.step_clock(step_s)
    assert at(10_031 + step_s) == (Order.DOUBTED, [])
    assert at(10_032 + step_s) == (Order.RECHECKING, [])
    assert at(10_033 + step_s, False) == (Order.SETTLED, [(False, "person", 10_030 + step_s)])

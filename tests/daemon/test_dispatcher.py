from contextlib import closing

from hemsd.daemon.adapters.registry import make_adapters
from hemsd.daemon.broker.outbox import Outbox
from hemsd.daemon.dispatcher import Dispatcher
from hemsd.daemon.inbox import Inbox
from hemsd.daemon.solver import Solver
from hemsd.daemon.storage.store import FILE_NAME, Store
from hemsd.model.message import Message
from hemsd.planning.planner import solve
from tests.daemon.homes import ROOT, at

DISH = f"{ROOT}/appliance/dishwasher"


def test_nothing_is_acknowledged_or_switched_before_it_is_stored(make_context):
    context, outbox, stored_when_sent = make_context(), Outbox(), {}

    def send(message):
        with Store(context.config.state_dir / FILE_NAME, "read") as store:
            stored_when_sent[message.topic, message.payload] = store.load()
        return True

    outbox.attach(send)
    with closing(Solver(solve)) as solver:
        dispatcher = Dispatcher(context.config.home, make_adapters(context), context.stored, Inbox(), outbox, solver)
        dispatcher.start(at(0))
        dispatcher.link_changed(True, at(0))
        dispatcher.receive(Message("stat/dish/POWER", b"OFF"), at(0))
        dispatcher.receive(Message(f"{DISH}/command", b"start_now"), at(0))
    [at_response] = [stored for (topic, _), stored in stored_when_sent.items() if topic == f"{DISH}/response"]
    [at_on] = [
        stored for (topic, sent), stored in stored_when_sent.items() if topic.startswith("cmnd/") and b"ON" in sent
    ]
    assert len(at_response.get("run", {})) == len(at_on.get("run", {})) == 1

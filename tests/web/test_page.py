"""The adapter's life: when it listens, and when it lets go."""

import socket
import subprocess
import sys
import threading

import pytest

from hemsd.model.config import Web
from hemsd.model.errors import InputError
from hemsd.web.page import Port
from tests.daemon.probe import PATIENCE_S, until


def is_free(number: int) -> bool:
    try:
        socket.create_server(("127.0.0.1", number)).close()
    except OSError:
        return False
    return True


def test_a_page_that_is_turned_off_neither_listens_nor_loads_its_libraries(make_site):
    site = make_site(web="enabled = false")
    site.pass_hours(0.1)
    assert not [notice for notice in site.notices if notice.type == "web"]
    code = "import sys, hemsd.web.page; print({'bottle', 'waitress'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_a_busy_port_is_one_problem_and_is_taken_once_it_is_free(make_site):
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        number = squatter.getsockname()[1]
        site = make_site(port=number)
        site.send("appliance/dishwasher/command", "start_now")
        site.pass_hours(0.1)
        assert [switching.on for switching in site.stage.bank.plugs["dishwasher"].switchings][-1]
        (problem,) = (notice.message for notice in site.notices if notice.type == "web")
        assert f"127.0.0.1:{number}. Another program has that port." in problem
    site.pass_hours(0.05)
    assert site.urls == [f"http://127.0.0.1:{number}/"]
    assert problem not in site.status()["home"]["problems"]


def test_reload_and_stop_release_the_port_and_the_threads(make_site):
    before = set(threading.enumerate())
    site = make_site()
    number = site.port
    with socket.create_connection(("127.0.0.1", number), PATIENCE_S) as open_tab:
        open_tab.sendall(b"HEAD / HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert b"200 OK" in open_tab.recv(4096)
        site.reload(port=number, web='token = "new"')
        assert open_tab.recv(4096) == b""
    assert site.urls == [f"http://127.0.0.1:{number}/"] * 2
    assert site.call("GET", "/api/status").code == 401
    site.stage.stop_daemon()
    assert is_free(number)
    until(lambda: not [each for each in set(threading.enumerate()) - before if each.name.startswith(("web", "wait"))])


def test_no_address_on_the_network_is_opened_without_a_token(monkeypatch):
    monkeypatch.setattr(socket, "create_server", lambda *address, **options: pytest.fail("It was opened."))
    with pytest.raises(InputError, match=r"web\.token has to be set"):
        Port(Web(host="0.0.0.0", port=0)).open()


def test_a_slow_name_server_is_not_waited_for(monkeypatch):
    answered = threading.Event()

    def slow(*question, **options):
        answered.wait(PATIENCE_S)
        return [(socket.AF_INET6, 0, 0, "", ("::1", 0)), (socket.AF_INET, 0, 0, "", ("127.0.0.1", 0))]

    def opened():
        try:
            return named.open()
        except InputError:
            return None

    monkeypatch.setattr(socket, "getaddrinfo", slow)
    monkeypatch.setattr("hemsd.web.page.FIRST_LOOKUP_S", 0)
    named = Port(Web(host="localhost", port=0))
    with pytest.raises(InputError, match="No address was found for localhost"):
        named.open()
    answered.set()
    with until(opened) as listener:
        address, number = listener.getsockname()
        assert (address, named.url(listener)) == ("127.0.0.1", f"http://localhost:{number}/")

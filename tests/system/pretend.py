"""A Debian in a folder, on which the real installer and the real `hemsd` command run for any user.

The scripts' paths lead into the folder. apt, pip, sudo and systemctl are a few lines each, since the real ones need
root and the internet. mosquitto and the daemon are real, and listen on loopback. prove-service has no such stand-ins.
"""

import grp
import os
import pty
import re
import select
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from hemsd.simulation.broker import free_port
from tests.daemon.probe import PATIENCE_S
from tests.integration.process import clean_environment
from tests.programs import CHECKOUT, tool

PROGRAMS = {
    "sudo": 'exec "$@"',
    "chown": "",
    "journalctl": "cat ROOT/hemsd.log",
    "hostname": "echo 127.0.0.1",
    "dpkg": "",
    "dpkg-query": "[[ -e ROOT/packages/${*: -1} ]] && echo installed",
    "apt-get": 'for word; do touch "ROOT/packages/$word"; done; mkdir -p ROOT/etc/mosquitto/conf.d',
    "python": """
        case $1-$2 in
        -m-venv) mkdir -p "$3/bin" "$3/wheel" && cp ROOT/bin/{python,hemsd-program} "$3/bin" &&
            mv "$3/bin/hemsd-program" "$3/bin/hemsd" ;;
        -m-pip) ;;
        *) exec PYTHON "$@" ;;
        esac""",
    "hemsd-program": 'PYTHONPATH=CHECKOUT HEMSD_CONFIG=ROOT/etc/hemsd/hemsd.toml exec PYTHON -m hemsd "$@"',
    "systemctl": """
        start() {
            setsid "${@:3}" </dev/null &>"ROOT/$1.log" 9>&- &
            echo $! >"ROOT/$1.pid"
            until grep --quiet "$2" "ROOT/$1.log"; do
                kill -0 $! && sleep 0.05 || { rm "ROOT/$1.pid" && exit 1; }
            done
        }
        case $* in
        --version) echo systemd 252 ;;
        'restart mosquitto.service') start mosquitto running MOSQUITTO -c ROOT/etc/mosquitto/conf.d/hemsd.conf ;;
        'start hemsd.service') STATE_DIRECTORY=ROOT/var/lib/hemsd start hemsd Connected ROOT/bin/hemsd-program run ;;
        'reload hemsd.service') kill -HUP "$(<ROOT/hemsd.pid)" ;;
        *is-active*) [[ -e ROOT/hemsd.pid ]] ;;
        *MainPID*) cat ROOT/hemsd.pid ;;
        esac""",
}


class PretendDebian:
    def __init__(self, root: Path, **environment: str) -> None:
        self.root, self.checkout, self.broker_port = root, root / "checkout", free_port()
        for folder in ("bin", "packages", "run/systemd/system", "checkout/docs", "checkout/hemsd"):
            (root / folder).mkdir(parents=True)
        names = {"ROOT": root, "CHECKOUT": CHECKOUT, "PYTHON": sys.executable}
        names["MOSQUITTO"] = tool("mosquitto", "mosquitto")
        for name, text in PROGRAMS.items():
            text = re.sub(rf"\b({'|'.join(names)})\b", lambda word: str(names[word[0]]), text)
            (root / "bin" / name).write_text(f"#!/bin/bash\n{text}\n")
            (root / "bin" / name).chmod(0o755)
        self._copy_checkout()
        path = f"{root}/bin:{root}/usr/local/bin:/usr/bin:/bin"
        self._environment = clean_environment(PATH=path, HEMSD_MQTT__PORT=str(self.broker_port), **environment)

    def _copy_checkout(self) -> None:
        shutil.copy(CHECKOUT / "pyproject.toml", self.checkout)
        for folder in ("systemd", "config"):
            shutil.copytree(CHECKOUT / folder, self.checkout / folder)
        changes = {
            r"/usr/bin/python3": f"{self.root}/bin/python",
            r"(?<![\w.])(?=/(etc|opt|run|var/lib|usr/local)/)": str(self.root),
            r"PATH=/usr/sbin:": f"PATH={self.root}/bin:",
            r"EUID == 0": "1",
            r"group=hemsd-settings": f"group={grp.getgrgid(os.getgid()).gr_name}",
            r"command -v mosquitto": "false",
            r"broker_port=1883": f"broker_port={self.broker_port}",
            r"listener 1883": f"listener {self.broker_port} 127.0.0.1\nuser root",
            r"steady_s=15": "steady_s=0",
            r"set -- init": "set -- init --listen 1s",
        }
        texts = {path: path.read_text() for path in [*self.checkout.glob("systemd/*"), *self.checkout.rglob("*.conf")]}
        for pattern, replacement in changes.items():
            assert any(re.search(pattern, text) for text in texts.values()), f"The installer has no {pattern} now."
            texts = {path: re.sub(pattern, replacement, text) for path, text in texts.items()}
        for path, text in texts.items():
            path.write_text(text)

    def __enter__(self) -> "PretendDebian":
        return self

    def __exit__(self, *error: object) -> None:
        for file in self.root.glob("*.pid"):
            with suppress(ProcessLookupError):
                os.kill(int(file.read_text()), signal.SIGKILL)

    def type(self, command: str, answer=lambda screen: None) -> str:
        """Runs it at a terminal. `answer` sees what is new on the screen, and may give a line to type."""
        keyboard, terminal = pty.openpty()
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
        process = subprocess.Popen(
            ["bash", "-c", command], cwd=self.checkout, env=self._environment, start_new_session=True, **streams
        )
        os.close(terminal)
        screen, answered = b"", 0
        try:
            with suppress(OSError):  # Linux's way to say that the terminal has closed.
                while select.select([keyboard], [], [], PATIENCE_S)[0]:
                    screen += os.read(keyboard, 65536)
                    if (line := answer(screen[answered:].decode(errors="replace"))) is not None:
                        answered = len(screen)
                        os.write(keyboard, f"{line}\n".encode())
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)
            assert process.returncode == 0, screen.decode()
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
            os.close(keyboard)
        return screen.decode()

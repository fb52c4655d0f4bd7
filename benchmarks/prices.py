"""The speed and memory of reading prices, the speed of the price book, and what a changing feed writes to the store.

    python benchmarks/prices.py

Times are processor time, and the prices are made up.
"""

import json
import math
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from zoneinfo import ZoneInfo

from hemsd.model.home import Home
from hemsd.model.message import Message
from hemsd.model.prices import PriceInterval, PriceSettings, PriceUpdate
from hemsd.model.time import DAY, HOUR, MINUTE, iso, local
from hemsd.prices.book import PriceBook
from hemsd.prices.feeds import FeedReader, read_price_file

ZONE = ZoneInfo("Europe/Berlin")
NEW_YEAR = 1_767_222_000
RANDOM = random.Random(1)
MEMORY_TARGET_MIB = 150
HOME = Path(__file__).parents[1] / "config/example-home.toml"
# The child reports its own peak: what `getrusage` gives would include this process's, from before the exec.
MEASURED = """
import atexit, pathlib, re, sys
from hemsd.cli.main import main
status = pathlib.Path("/proc/self/status")
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1], file=sys.stderr))
main()
"""


def made_up(start: float, end: float, step_s: int) -> tuple[PriceInterval, ...]:
    return tuple(
        PriceInterval(at, at + step_s, round(0.2 + 0.1 * math.sin(at / DAY * math.tau) + RANDOM.gauss(0, 0.02), 5))
        for at in range(int(start), int(end), step_s)
    )


def loading() -> None:
    year = made_up(NEW_YEAR, NEW_YEAR + 365 * DAY, 15 * MINUTE)
    rows = [{"start": iso(start, ZONE), "end": iso(end, ZONE), "price": price} for start, end, price, _ in year]
    texts = {
        "CSV": "start,price\n" + "".join(f"{row['start']},{row['price']}\n" for row in rows),
        "CSV with local dates and decimal commas": "Zeit;Preis\n"
        + "".join(f"{local(each.start, ZONE):%d.%m.%Y %H:%M};{str(each.price).replace('.', ',')}\n" for each in year),
        "JSON": json.dumps({"prices": rows}),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "prices")
        for name, text in texts.items():
            path.write_text(text)
            began = time.process_time()
            update = read_price_file(path, PriceSettings(), ZONE, "EUR", NEW_YEAR)
            seconds = time.process_time() - began
            if update.intervals != year:
                raise SystemExit(f"The {name} was misread.")
            print(f"A year of 15-minute prices, {name}: {seconds:.2f} s")


def ten_years(layout: str) -> Iterator[str]:
    intervals = made_up(NEW_YEAR - 3652 * DAY, NEW_YEAR, 15 * MINUTE)
    if layout == "CSV":
        yield "start,price\n"
        yield from (f"{iso(start, ZONE)},{price}\n" for start, _, price, _ in intervals)
        return
    yield '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)"\r\n'
    for start, end, price, _ in intervals:
        times = " - ".join(f"{local(each, ZONE):%d/%m/%Y %H:%M:%S}" for each in (start, end))
        yield f'"{times}","BZN|DE-LU","Sequence 1","{price * 1000:.2f}"\r\n'


def peak_mib(*arguments: object, status: int = 0) -> float:
    command = [sys.executable, "-c", MEASURED, *map(str, arguments)]
    result = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=False)
    if result.returncode != status:
        raise SystemExit(result.stderr)
    return int(result.stderr.split()[-1]) / 1024


def memory() -> bool:
    peaks_mib = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "prices")
        given = ("--config", HOME, "--prices", path)
        for layout in ("CSV", "ENTSO-E's export"):
            with path.open("w") as file:
                file.writelines(ten_years(layout))
            name = f"Ten years of 15-minute prices, {layout}, {path.stat().st_size / 2**20:.0f} MiB"
            peaks_mib[f"{name}: prices --json"] = peak_mib("prices", path, "--json", "--config", HOME)
            peaks_mib[f"{name}: plan"] = peak_mib("plan", *given, "--now", "2025-06-02T20:00")
            peaks_mib[f"{name}: backtest"] = peak_mib("backtest", *given, "--from", "2025-06-02", "--to", "2025-06-03")
        with path.open("w") as file:
            file.truncate(300 * 2**20)
        peaks_mib["Refusing a file of 300 MiB"] = peak_mib("prices", path, "--timezone", "UTC", status=1)
    for name, mib in peaks_mib.items():
        print(f"{name}: {mib:.0f} MiB at most")
    return max(peaks_mib.values()) < MEMORY_TARGET_MIB


def curves(name: str, step_s: int, every_s: int, ahead_s: int, days: int) -> None:
    book, applying_s, asking_s, count = PriceBook(Home({}, ZONE), {}), 0.0, 0.0, 0
    book.apply(PriceUpdate(made_up(NEW_YEAR - 30 * DAY, NEW_YEAR + ahead_s, step_s)), NEW_YEAR)
    for now in range(NEW_YEAR, NEW_YEAR + days * DAY, min(HOUR, every_s)):
        if (now - NEW_YEAR) % every_s == 0:
            update = PriceUpdate(made_up(now + ahead_s, now + ahead_s + every_s, step_s))
            began = time.process_time()
            book.apply(update, now)
            applying_s += time.process_time() - began
        began = time.process_time()
        book.curve(now - DAY, now + DAY, now)
        asking_s += time.process_time() - began
        count += 1
    updates = days * DAY / every_s
    print(f"{name}: {asking_s / count * 1e3:.2f} ms for a 48-hour curve, {applying_s / updates * 1e3:.2f} ms an update")


def writes() -> None:
    home = Home({}, ZONE)
    reader, book, commits, size = FeedReader(home), PriceBook(home, {}), 0, 0
    for now in range(NEW_YEAR, NEW_YEAR + 2 * DAY, 5 * MINUTE):
        first = now // (15 * MINUTE) * 15 * MINUTE
        payload = json.dumps([each[:3] for each in made_up(first, first + DAY, 15 * MINUTE)]).encode()
        saves, _ = book.apply(reader.read(Message("hemsd/home/prices/set", payload), now), now)
        if now >= NEW_YEAR + DAY and saves:
            commits += 1
            size += sum(len(json.dumps(save.body)) for save in saves)
    print(
        f"24 hours of prices that change every 5 minutes: {commits} commits and {size / 1e3:.0f} kB of documents a day"
    )


if __name__ == "__main__":
    loading()
    curves("Hourly day-ahead prices", HOUR, DAY, 11 * HOUR, 120)
    curves("5-minute real-time prices", 5 * MINUTE, 5 * MINUTE, 0, 3)
    writes()
    if not memory():
        raise SystemExit(f"Over the target of {MEMORY_TARGET_MIB} MiB.")

"""The speed of reading prices and of the price book, and what a feed that changes all day writes to the store.

    python benchmarks/prices.py

Times are processor time, and the prices are made up.
"""

import json
import math
import random
import tempfile
import time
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

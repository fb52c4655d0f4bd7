"""Made-up programmes with the shapes of measured ones, as lists of seconds and kW. No two cycles are alike."""

from hemsd.model.time import MINUTE

STANDBY_KW = 0.002


def _stages(chance, *rows):
    """From rows of the fewest minutes, the most minutes, and the highest watts."""
    return [
        (round(chance.uniform(least, most) * MINUTE), round(watts * chance.uniform(0.9, 1)) / 1000)
        for least, most, watts in rows
    ]


def washer(chance):
    lock = [(0.2, 2, 6)] * (chance.random() < 0.4)
    second_heating = [(5, 10, 70), (1, 3, 2100)] * (chance.random() < 0.5)
    rinses = [(8, 12, 100), (1, 2, 260), (0.5, 3, 8)] * chance.randint(2, 3)
    wash = [(2, 8, 75), (6, 16, 2100), *second_heating, (20, 28, 90)]
    return _stages(chance, *lock, *wash, *rinses, (5, 9, 450), (1, 2, 25))


def dishwasher(chance):
    wash = [(0.2, 1, 17), (1, 5, chance.choice((55, 90))), (14, 22, 2100), (20, 30, 110), (1, 4, 8), (8, 14, 110)]
    return _stages(chance, *wash, (12, 20, 2100), (1, 2, 40), (14, 32, 3), (0.5, 1, 30))


def dryer(chance):
    heatings = [(5, 9, 2500), (0.5, 1.5, 210)] * chance.randint(4, 6)
    return _stages(chance, (0.1, 0.5, 200), *heatings, (6, 10, 200))


def tumbling(chance):
    """What a dryer does against creases until it is emptied."""
    rest_s = chance.randint(3, 12) * MINUTE
    return [(rest_s, STANDBY_KW), (18, 0.15)] * (chance.randint(30, 180) * MINUTE // rest_s)


def drum_light(chance):
    return [(chance.randint(5, 20), 0.014)]


def with_open_door(chance, stages):
    at = chance.randint(2, len(stages) - 3)
    return [*stages[:at], (chance.randint(5, 60) * MINUTE, STANDBY_KW), *stages[at:]]


def with_own_timer(chance, stages):
    """It drains, and then waits."""
    return [(2 * MINUTE, 0.035), (chance.randint(60, 180) * MINUTE, 0.004), *stages]

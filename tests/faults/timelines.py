"""Values that change in steps, and sums over spans of time. A list of spans is sorted, and none overlap."""

import math
from bisect import bisect_right


class Timeline:
    def __init__(self, value):
        self.times, self.values = [-math.inf], [value]

    @property
    def last(self):
        return self.values[-1]

    def set(self, at, value):
        if value != self.last:
            self.times.append(at)
            self.values.append(value)

    def at(self, time):
        return self.values[bisect_right(self.times, time) - 1]

    def pieces(self, start=-math.inf, end=math.inf):
        index = bisect_right(self.times, start)
        while start < end:
            until = min(end, self.times[index]) if index < len(self.times) else end
            if until > start:
                yield start, until, self.values[index - 1]
            start, index = until, index + 1

    def spans(self, holds=bool):
        return joined((start, end) for start, end, value in self.pieces() if holds(value))

    def kwh(self, start, end):
        return sum((until - since) * power_kw for since, until, power_kw in self.pieces(start, end)) / 3600


def joined(*lists):
    spans = []
    for start, end in sorted(span for each in lists for span in each):
        if spans and start <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(end, spans[-1][1])
        elif end > start:
            spans.append((start, end))
    return spans


def within(spans, start, end):
    return [(max(since, start), min(until, end)) for since, until in spans if max(since, start) < min(until, end)]


def both(spans, others):
    return [span for start, end in spans for span in within(others, start, end)]


def without(spans, others):
    edges = [-math.inf, *(edge for span in others for edge in span), math.inf]
    return both(spans, list(zip(edges[::2], edges[1::2], strict=True)))


def seconds(spans):
    return sum(end - start for start, end in spans)

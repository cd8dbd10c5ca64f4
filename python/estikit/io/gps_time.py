"""GPS time, UTC and the week's roll-over."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from estikit.arrays import Floats

WEEK_S = 604800
GPS_EPOCH = datetime(1980, 1, 6)
BEIDOU_LAG_S = 14

# The months that began after each leap second since the GPS epoch.
_LEAP_MONTHS = (
    (1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7),
    (1993, 7), (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7),
    (2015, 7), (2017, 1),
)  # fmt: skip


def leap_seconds(utc: datetime) -> int:
    """GPS time minus UTC."""
    return sum((utc.year, utc.month) >= month for month in _LEAP_MONTHS)


def gps_seconds(stamp: datetime) -> timedelta:
    """Time since the GPS epoch. A stamp with no time zone is already GPS time."""
    if stamp.tzinfo is None:
        return stamp - GPS_EPOCH
    utc = stamp.astimezone(UTC).replace(tzinfo=None)
    return utc - GPS_EPOCH + timedelta(seconds=leap_seconds(utc))


def stamp_of(week: int, seconds: float) -> datetime:
    """The date and time on GPS's own scale. The seconds may run past the week's ends."""
    return GPS_EPOCH + timedelta(weeks=week, seconds=float(seconds))


def seconds_of_week(since_epoch: Sequence[timedelta]) -> Floats:
    """Seconds since the start of the first stamp's week; they go on rising past its end."""
    start = timedelta(weeks=since_epoch[0].days // 7)
    return np.array([(time - start).total_seconds() for time in since_epoch])


def unroll_week(seconds: Floats) -> Floats:
    """Seconds of week that go on rising where the week rolls over."""
    rolled = np.diff(seconds, prepend=seconds[:1]) < -0.9 * WEEK_S
    return np.asarray(seconds + WEEK_S * np.cumsum(rolled))

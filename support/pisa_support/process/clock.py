"""A clock for time-outs, which stands still while this process is suspended."""

import time

# Whoever waits by this clock reads it about once a second, or more often.
_LONGEST_SLEEP = 1.5
# So that time still passes for a process whose every step blocks for long.
_PAUSE_COUNTS_AS = 0.1
_TICK = 0.05
#: The last tick by the monotonic and the processor's clock, and the pauses before it. One tuple,
#: so that two threads which notice the same pause count it once.
_last = time.monotonic(), time.process_time(), 0.0


def awake_seconds() -> float:
    """Like `time.monotonic`, without the spells in which we neither worked nor looked at it."""
    global _last
    (ticked, worked, paused), now = _last, time.monotonic()
    if now - ticked > _TICK:
        processor = time.process_time()
        idle = now - ticked - max(processor - worked, 0.0)
        if idle > _LONGEST_SLEEP:
            paused += idle - _PAUSE_COUNTS_AS
        _last = now, processor, paused
    return now - paused

"""Hearing of changes to a file that are made on this machine."""

import os
from collections.abc import Callable

_has_failed = False


def watch(path: str, on_change: Callable[[], None]) -> Callable[[], None]:
    """Returns the function that ends the watch. Where none can be had, nothing is ever heard."""
    global _has_failed
    if _has_failed:
        return lambda: None
    from watchdog import events
    from watchdog.observers import Observer

    class Handler(events.FileSystemEventHandler):
        def on_any_event(self, event: events.FileSystemEvent) -> None:
            if path in (event.src_path, event.dest_path):
                on_change()

    observer = Observer()
    kinds: list[type[events.FileSystemEvent]] = [events.FileModifiedEvent, events.FileMovedEvent]
    try:
        observer.schedule(Handler(), os.path.dirname(path), event_filter=kinds)
        observer.start()
    except OSError:
        # Out of watches, or an unwatchable mount. Each failed start keeps descriptors and threads.
        _has_failed = True
        return lambda: None
    return observer.stop

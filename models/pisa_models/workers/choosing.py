"""The pool for `--workers` and `--scheduler`."""

from pisa_models.workers.pool import Function, InlinePool, Pool


def make_pool(function: Function, workers: int, scheduler: str | None) -> Pool:
    """Each kind is imported only when it is used."""
    if scheduler:
        from pisa_models.workers.cluster import ClusterPool

        return ClusterPool(function, scheduler)
    if workers:
        from pisa_models.workers.local import LocalPool

        return LocalPool(function, workers)
    return InlinePool(function)

"""The pool for `--workers` and `--scheduler`."""

from functools import partial

from pisa_models.workers.pool import InlinePool, Pool, Work
from pisa_support.process.forking import may_fork


def make_pool(work: Work, workers: int, scheduler: str | None) -> Pool:
    """Each kind is imported only when it is used. Raises LoadError if the work cannot be sent."""
    if scheduler:
        from pisa_models.workers.cluster import ClusterPool

        return ClusterPool(work, scheduler)
    if not workers:
        return InlinePool(work)
    from pisa_models.workers.local import LocalPool

    if may_fork():
        return LocalPool(lambda: work, workers, fork=True)
    from pisa_models.workers.shipping import pack, unpack

    return LocalPool(partial(unpack, pack(work, same_machine=True)), workers, fork=False)

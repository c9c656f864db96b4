"""The pool of local processes."""

import time

from intmargin.workers import Workers


def test_closing_with_an_abandoned_call_in_the_queue_logs_no_error(caplog):
    workers = Workers(1)
    # More calls than the pool hands out at once, so the last is still waiting.
    futures = [workers.submit(time.sleep, 60) for _ in range(12)]
    workers.abandon(futures[-1])
    workers.close()
    assert all(future.done() for future in futures)
    assert not caplog.records

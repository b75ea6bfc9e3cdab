"""The process behind `helpers.Helpers`. It writes a byte when ready, and then answers each chunk."""

import gc
import os
import pickle
import sys


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    gc.disable()  # importing makes millions of objects and no garbage

    from threadpoolctl import threadpool_limits

    from risk.results import compute_chunk, load_ahead

    load_ahead()
    threadpool_limits(1, "blas")
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
    gc.enable()
    answers.write(b"\n")
    answers.flush()
    last = None
    while sys.stdin.buffer.peek(1):
        chunk = pickle.load(sys.stdin.buffer)
        last = (last or chunk.market).sharing_with(chunk.market)  # they are all of one run
        pickle.dump(compute_chunk(chunk), answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


if __name__ == "__main__":
    main()

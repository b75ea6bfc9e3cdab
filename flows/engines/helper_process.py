"""The process behind `helpers.Helpers`. It answers each chunk on its input, until that ends."""

import gc
import os
import pickle
import sys
from pathlib import Path


class _NoPandas:
    """pyarrow would take half a second to import it, and can do without."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def main(starter: str) -> None:
    if Path(starter).parent != Path(__file__).parent:
        return  # another install, whose numbers might differ
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    gc.disable()  # importing makes millions of objects and no garbage
    sys.meta_path.insert(0, _NoPandas())
    if sys.platform != "win32":
        os.nice(5)  # the run waits for the process that started this one, and only then for this

    from threadpoolctl import threadpool_limits

    from risk.results import compute_chunk, load_ahead

    load_ahead()
    threadpool_limits(1, "blas")
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
    gc.enable()
    last = None
    while True:  # until EOFError
        chunk = pickle.load(sys.stdin.buffer)
        last = (last or chunk.market).sharing_with(chunk.market)  # they are all of one run
        pickle.dump(compute_chunk(chunk), answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


if __name__ == "__main__":
    main(sys.argv[1])

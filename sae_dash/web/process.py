"""What every server and worker process sets up: logs that hold no data, and one BLAS thread."""

import logging
import os
import secrets
import sys
import traceback
import warnings

log = logging.getLogger("sae_dash")
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def use_one_blas_thread() -> None:
    """Requests and jobs already run side by side; BLAS threads on top of that only fight for cores."""
    if any(os.environ.get(name) for name in _THREAD_VARIABLES):
        return
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    if "numpy" in sys.modules:  # too late for the variables
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)


def report(error: BaseException) -> str:
    """Log an unexpected exception, and return the reference number to show to the user."""
    reference = f"{secrets.randbelow(10**4):04}-{secrets.randbelow(10**4):04}"
    log.error("Unexpected error, reference %s\n%s", reference, describe(error))
    return reference


def unexpected(reference: str) -> str:
    return (
        "Something went wrong inside sae-dash. Your saved work is safe. If it happens again, "
        f"give the reference number {reference} to whoever runs the server."
    )


def describe(error: BaseException | None) -> str:
    """Types and stack frames only: an exception's message often quotes the data."""
    chain: list[BaseException] = []
    while error is not None and not any(error is seen for seen in chain):
        chain.append(error)
        error = error.__cause__ or error.__context__
    return "\nwhile handling ".join(_describe_one(link) for link in chain)


def _describe_one(error: BaseException) -> str:
    kind = type(error).__qualname__
    if isinstance(error, OSError) and isinstance(error.errno, int):
        kind += f" ({os.strerror(error.errno)})"
    frames = traceback.walk_tb(error.__traceback__)
    return "\n".join(
        [kind, *(f"  {f.f_code.co_filename}:{line} in {f.f_code.co_name}" for f, line in frames)]
    )


class _WithoutValues(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        text = f"{self.formatTime(record)} {record.levelname} {record.name} {record.getMessage()}"
        return f"{text}\n{describe(record.exc_info[1])}" if record.exc_info else text


def start_logging(level: str) -> None:
    """Log to standard error, unless the host program has set up logging of its own."""
    log.setLevel(level)
    if logging.getLogger().handlers:
        return
    handler = logging.StreamHandler()
    handler.setFormatter(_WithoutValues())
    logging.getLogger().addHandler(handler)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    warnings.showwarning = _log_warning


def _log_warning(
    message: object, category: type[Warning], filename: str, lineno: int, *_: object, **__: object
) -> None:
    # Libraries put area names and cell values in their warnings.
    log.debug("%s at %s:%s", category.__name__, filename, lineno)

"""Sizes beyond which work is refused at once, rather than left to exhaust the machine."""

MAX_FILE_BYTES = 200 * 2**20
MAX_UNPACKED_WORKBOOK_BYTES = 500 * 2**20
MAX_ROWS = 2_000_000
MAX_UNITS = 10**12
MAX_DRAWS = 4_000_000
MAX_SLOPES = 24
MAX_CHAINS = 256
MAX_RESAMPLES = 1_000_000
MAX_SIMULATED_VALUES = 10**9


def check_limit(what: str, amount: float, limit: int, remedy: str) -> None:
    """Refuse an `amount` of `what` that is above its `limit`."""
    if amount > limit:
        raise ValueError(f"Too many {what}: {int(amount):,}, and the limit is {limit:,}. {remedy}")

"""How large an instance or a run may be. Everything is checked before any memory is taken."""

from qcars.errors import InputError

MAX_CITIES = 5_000
MAX_CARS = 20
# Costs and fees are dense, 16 bytes an entry together.
MAX_ENTRIES = 100_000_000
MAX_JOBS = 1024
MAX_FILE_BYTES = 2**30
# Sums of whole costs along any tour stay exact in floating point.
MAX_VALUE = 1e12


def require_jobs(jobs: int) -> None:
    if not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"the number of jobs must be from 1 to {MAX_JOBS}, not {jobs}")


def require_size(cities: int, cars: int) -> None:
    if cities < 2:
        raise InputError(f"an instance needs at least 2 cities, not {cities}")
    if cars < 1:
        raise InputError(f"an instance needs at least 1 car, not {cars}")
    if cities > MAX_CITIES:
        raise InputError(f"{cities:,} cities is past the limit of {MAX_CITIES:,}")
    if cars > MAX_CARS:
        raise InputError(f"{cars:,} cars is past the limit of {MAX_CARS}")
    if cars * cities**2 > MAX_ENTRIES:
        raise InputError(
            f"{cities:,} cities with {cars} cars is past the limit of "
            f"{MAX_ENTRIES:,} for cars × cities²"
        )

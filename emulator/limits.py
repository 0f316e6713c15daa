"""The kernel's default limits, apart from the code so that reading them imports nothing."""

MAX_ROUNDS = 100_000

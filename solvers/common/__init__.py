"""The code that exact solvers share. `docs/independence.md` says what each part decides."""

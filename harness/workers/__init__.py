"""Runs solves in warm worker processes, under limits that the harness enforces.

A sweep hands its solves to a `pool` on this machine, or to a `cluster`, whose tasks are in
`remote`. Either way a `supervisor` runs one solve at a time. It starts each worker through
`process`, and exchanges `messages` with it. The worker runs `child`, under a `watchdog`.
"""

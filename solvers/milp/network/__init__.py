"""Networks, by outer approximation: each block's log failure is convex in its subsystems' logs."""

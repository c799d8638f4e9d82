from solvers import Result


def solve(instance, options):
    if not instance.ranges:
        return Result("unsupported", message="takes only ranges of reliabilities")
    for r in (0.6, 0.7):
        options.report([1] * instance.n, reliabilities=[r] * instance.n)
    return None

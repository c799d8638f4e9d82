import random


def solve(instance, options):
    while True:
        options.evaluate([random.randint(0, options.params["most"]) for _ in instance.lower])

"""Says why a design is infeasible, with the amounts by which it passes its limits."""

from instances import Evaluation, Instance
from instances.model.decimals import EXACT


def over_limits(instance: Instance, evaluation: Evaluation) -> str:
    """The design's violations. An excess in the last digits is hard to read from two totals."""
    used = {"cost": evaluation.cost, **evaluation.resources}
    sentences = []
    for sentence in evaluation.violations:
        for name, limit in instance.limits.items():
            if used[name] > limit and sentence.startswith(f"{name} is "):
                sentence += f" by {float(EXACT.subtract(used[name], limit)):.3g}"
        sentences.append(sentence)
    return "; ".join(sentences)

"""The paper's methods, and a faster walk on the same test set. See docs/algorithms.md.

- Algorithm 1, the greedy algorithm: `greedy`.
- Theorem 1, the Gröbner basis: `basis`. The optimum of the relaxed problem (LRP): `relaxation`.
- Algorithm 2, the walk-back: `walkback`, with its loop in `expansion` and its store in `points`.
- The walk with bounds, which is not in the paper: `bounded`, with `local` and `stages`.
"""

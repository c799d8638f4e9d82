"""`dp` on the paper's model: a multiple-choice knapsack, solved on its core."""

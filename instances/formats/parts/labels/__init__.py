"""What the words in a parts list mean: headers, titles, names, and the labels of totals."""

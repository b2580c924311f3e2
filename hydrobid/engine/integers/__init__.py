"""From a relaxed optimum to whole numbers, at a fraction of a MIP solver's cost."""

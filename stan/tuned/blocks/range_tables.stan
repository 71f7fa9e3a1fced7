  matrix[N_hidden, width] counts
      = range_counts(to_vector(count[hidden]), to_vector(count_most[hidden]), width);
  matrix[N_hidden, width] filler = rep_matrix(0, N_hidden, width);
  filler[ : , 2:width] = 1e30 * (counts[ : , 2:width] - counts[ : , 1:width - 1] - 1);
  matrix[N_hidden, width] constants = filler + to_matrix(
      count_constant(to_vector(counts), to_vector(rep_matrix(at_risk[hidden], width))), N_hidden, width);

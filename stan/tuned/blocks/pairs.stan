  int pairs = choose(N, 2);
  array[2, pairs] int ends = pair_ends(N);
  array[N * N] int cell = pair_of_cell(N);

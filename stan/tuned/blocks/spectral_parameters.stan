  vector[N - N_observed] missing_raw;             // each missing y less its guess, over y_scale

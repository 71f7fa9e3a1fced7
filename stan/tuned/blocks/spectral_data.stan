#include blocks/gaussian_data.stan
  vector[N] y_rotated;                            // y, with guesses where missing, and X,
  matrix[N, P] X_rotated;                         // both in the eigenbasis of the field
  vector<lower=0>[N] spectrum;                    // the field's variance along each eigenvector
  matrix[N, N - N_observed] missing_rotated;      // how each missing response adds to y_rotated

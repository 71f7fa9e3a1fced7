#include blocks/gaussian_data.stan
  vector[N] y_rotated;                            // y and X in the eigenbasis of the field
  matrix[N, P] X_rotated;
  vector<lower=0>[N] spectrum;                    // the field's variance along each eigenvector

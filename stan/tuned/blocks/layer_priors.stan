  array[3] real prior_sigma_mu;
  array[3] real prior_sigma_eps;

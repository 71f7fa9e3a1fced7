  vector[P] beta_raw;
  vector[N] u_raw;
  vector[N] e_raw;                                // e, less what its own count says about it

/**
 * Prior for a standard deviation, chosen at run time so that one compiled
 * program serves every setting. To fix a prior in an edited program, write it
 * out instead: sigma_mu ~ normal(0, 0.1);
 *
 * @param sigma Standard deviation
 * @param prior (family, a, b). Families: 1 half-normal(a); 2 exponential(a);
 *   3 half-Student-t(a, b); 4 lognormal(a, b); 5 sigma^2 ~ Inverse-Gamma(a, b)
 */
real scale_prior_lpdf(real sigma, data array[] real prior) {
  if (prior[1] == 1) {
    return log(2) + normal_lpdf(sigma | 0, prior[2]);
  } else if (prior[1] == 2) {
    return exponential_lpdf(sigma | prior[2]);
  } else if (prior[1] == 3) {
    return log(2) + student_t_lpdf(sigma | prior[2], 0, prior[3]);
  } else if (prior[1] == 4) {
    return lognormal_lpdf(sigma | prior[2], prior[3]);
  }
  return inv_gamma_lpdf(square(sigma) | prior[2], prior[3]) + log(2 * sigma);
}

/** For Jacobians: a share that rounds to 0 must not make the density infinite. */
real log_share(real share) {
  return log(share + 1e-20);
}

/** Log Jacobian of sigma_mu and sigma_eps in blocks/layer_scales.stan, up to a constant. */
real two_scales_log_det(real total, real share, real unit) {
  return 2 * log(total) + log(unit) - 0.5 * log_share(share * (1 - share));
}

/**
 * The data fix sigma_mu^2 + sigma_y^2 and not its parts, so NUTS moves that total and
 * the noise's share of it. This is the log Jacobian of the split, up to a constant.
 */
real noise_split_log_det(real sigma_mu, vector sigma_y, vector share) {
  if (rows(share) == 0) {
    return 0;
  }
  return log(hypot(sigma_mu, sigma_y[1])) - 0.5 * log_share(share[1] * (1 - share[1]));
}

/** scale_prior for the sampling sd, which is empty when the variances are known. */
real noise_prior_lpdf(vector sigma_y, data array[] real prior) {
  if (rows(sigma_y) == 0) {
    return 0;
  }
  return scale_prior_lpdf(sigma_y[1] | prior);
}

/**
 * BYM2's distance from its base model, phi = 0 (Riebler et al. 2016).
 *
 * @param spectrum Eigenvalues of the scaled spatial field's covariance
 */
real mixing_distance(real phi, data vector spectrum) {
  return sqrt(sum(phi * (spectrum - 1) - log1p(phi * (spectrum - 1))));
}

/**
 * Prior for BYM2's spatial share.
 *
 * @param prior (family, a, b). Families: 1 penalised complexity, which is
 *   exponential(a) on mixing_distance(phi); 2 beta(a, b)
 */
real mixing_prior_lpdf(real phi, data array[] real prior, data vector spectrum) {
  if (prior[1] == 1) {
    real d = mixing_distance(phi, spectrum);
    real slope = phi * sum(square(spectrum - 1) ./ (1 + phi * (spectrum - 1))) / (2 * d);
    return exponential_lpdf(d | prior[2]) + log(slope);
  }
  return beta_lpdf(phi | prior[2], prior[3]);
}

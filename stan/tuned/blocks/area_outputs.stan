    // Fills mu, mu_mean and mu_sd. Needs beta, eps, w, eta_mean and eta_variance.
    mu = area_mean(y, w, sigma_mu, X * beta + eps)
         + area_sd(w, sigma_mu, rep_vector(0, N)) .* white_noise_rng(N);
    mu_mean = area_mean(y, w, sigma_mu, eta_mean);
    mu_sd = area_sd(w, sigma_mu, eta_variance);

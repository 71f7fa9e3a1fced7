  target += -0.5 * quad_form(beta_precision, beta - beta_mean);
  u_raw ~ icar(edge, members, member_start, component_size);
  target += std_normal_lpdf((mu - X * beta - eps) / sigma_mu);
  target += 0.5 * sum(log(w[observed]));          // Jacobian from e_raw to e

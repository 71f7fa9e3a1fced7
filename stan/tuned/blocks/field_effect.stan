  // NUTS moves u_raw: u less a guess at it, over its conditional sd. That leaves
  // the model alone, and frees u_raw from the scales however much the data say.
  vector[2] scales = [sigma_eps, sqrt(typical_v + square(sigma_mu) + sum(square(sigma_y)))]';
  vector[N] u_precision = stiffness + square(sigma_eps) * (square(field_scale) .* w);
  vector[N] u = pilot * append_row(1, pilot_scales ./ (pilot_scales + scales))
                + u_raw .* inv_sqrt(u_precision);
  vector[N] field = sigma_eps * (field_scale        // the spatial effects, eps
                    .* centre_components(u, mean_share, component, members, member_start));

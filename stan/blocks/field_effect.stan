  vector[N] eps = sigma_eps * field_scale         // spatial effects
                  .* centre_components(u_raw, mean_share, component, members, member_start);

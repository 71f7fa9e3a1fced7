    // Needs beta, residual and precision; gives X beta + eps without each area's own data.
    matrix[N, 2] others = field_given_others(eps, sigma_eps * field_scale, residual, precision,
                                             mean_share, component, members, member_start,
                                             neighbours, neighbour_start);
    vector[N] others_mean = X * beta + others[ : , 1];
    vector[N] others_variance = others[ : , 2];

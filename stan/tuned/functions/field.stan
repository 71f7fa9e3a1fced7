/*
 * An ICAR field held as N parameters, for maps too large for dense algebra.
 * Groups (an area's neighbours, a component's members) are stored end to end:
 * group g is members[start[g] : start[g + 1] - 1].
 */

/** The sum of x over each group. Running totals are far quicker than a sparse product. */
vector group_sums(vector x, data array[] int members, data array[] int start) {
  vector[size(members) + 1] running = cumulative_sum(append_row(0, x[members]));
  return running[start[2:size(start)]] - running[start[1:size(start) - 1]];
}

/**
 * The ICAR density, made proper by a Normal(0, n) prior on the sum of each
 * component of n areas. Those sums are independent of the rest, so subtracting
 * each component's mean leaves exactly the sum-to-zero ICAR. An island is
 * standard normal.
 */
real icar_lpdf(vector u, data array[,] int edge, data array[] int members,
               data array[] int start, data vector component_size) {
  return -0.5 * (dot_self(u[edge[1]] - u[edge[2]])
                 + sum(square(group_sums(u, members, start)) ./ component_size));
}

/** u with each constrained component's mean taken out. */
vector centre_components(vector u, data vector mean_share, data array[] int component,
                         data array[] int members, data array[] int start) {
  return u - mean_share .* group_sums(u, members, start)[component];
}

/**
 * Mean (column 1) and variance (column 2) of each eps[i] without area i's data.
 *
 * eps[i] cannot move alone, because its component sums to zero. So the rest of
 * the component shifts to make room, and their residuals take up the shift.
 *
 * @param sd Each area's ICAR scale: eps = sd .* (centred u)
 * @param residual Each area's distance from X beta + eps, which is
 *   Normal(0, 1 / precision)
 * @param mean_share 1 / (size of the area's component), or 0 for an island
 */
matrix field_given_others(vector eps, vector sd, vector residual, vector precision,
                          data vector mean_share, data array[] int component,
                          data array[] int members, data array[] int start,
                          data array[] int neighbours, data array[] int neighbour_start) {
  int N = rows(eps);
  vector[N] stiffness = fmax(group_sums(rep_vector(1, N), neighbours, neighbour_start), 1);
  vector[N] pull = precision .* residual;
  vector[N] slope = stiffness .* eps - group_sums(eps, neighbours, neighbour_start)
                    + square(sd) .* mean_share .* (group_sums(pull, members, start)[component] - pull);
  vector[N] curvature = stiffness + square(sd .* mean_share)
                                    .* (group_sums(precision, members, start)[component] - precision);
  return append_col(eps - (1 - mean_share) .* slope ./ curvature,
                    square((1 - mean_share) .* sd) ./ curvature);
}

#include blocks/outputs.stan
  real p_nearest = mean(neighbour_probability(alpha, gamma, kappa, nearest_distance,
                                              latent_pair_distances(z, nearest)));

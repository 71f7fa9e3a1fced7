#include blocks/pairs.stan
  vector[pairs] d1;
  for (pair in 1:pairs) {
    d1[pair] = distance[ends[1, pair], ends[2, pair]];
  }

  int<lower=1> E;                                 // borders
  array[2, E] int<lower=1, upper=N> edge;         // the two areas of each border
  array[2 * E] int<lower=1, upper=N> neighbours;  // every area's neighbours, end to end
  array[N + 1] int<lower=1> neighbour_start;
  int<lower=1, upper=N> G;                        // connected components, islands included
  array[N] int<lower=1, upper=G> component;
  array[N] int<lower=1, upper=N> members;         // every component's areas, end to end
  array[G + 1] int<lower=1> member_start;
  vector<lower=1>[G] component_size;
  vector<lower=0, upper=0.5>[N] mean_share;       // 1 / size of the area's component; island: 0
  vector<lower=0>[N] field_scale;                 // eps = sigma_eps field_scale (centred u)
  vector<lower=1>[N] stiffness;                   // number of neighbours; island: 1
  matrix[N, 3] pilot;                             // a guess at u, and how it varies with the scales
  vector<lower=0>[2] pilot_scales;                // a guess at sigma_eps, and at the noise's sd
  real<lower=0> typical_v;

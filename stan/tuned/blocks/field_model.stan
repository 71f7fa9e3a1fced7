#include blocks/field_effect.stan
  u ~ icar(edge, members, member_start, component_size);
  target += -0.5 * sum(log(u_precision));         // Jacobian from u_raw to u

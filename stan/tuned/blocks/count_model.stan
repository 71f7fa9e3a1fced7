#include blocks/field_model.stan
#include blocks/count_effects.stan
  target += -0.5 * quad_form(beta_precision, beta - beta_mean);
  e ~ std_normal();
  target += 0.5 * sum(log(w[observed]));          // Jacobian from e_raw to e

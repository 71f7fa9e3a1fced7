  to_vector(delta_raw) ~ std_normal();            // every direction of delta is equally likely
  to_vector(z_raw) ~ std_normal();

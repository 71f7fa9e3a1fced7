  vector[K > 1 ? K : 0] delta_length = row_lengths(delta)[1:(K > 1 ? K : 0)];

//: gives y_scale
//: data
real<lower=0> y_scale; // sd of the first response around a least-squares fit; 1 under a link

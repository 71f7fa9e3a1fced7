  int<lower=1> pairs;                             // of areas that share a window
  array[2, pairs] int<lower=1, upper=N> ends;
  vector<lower=0>[pairs] d1;
  int<lower=1> windows;                           // for the likelihood: see functions/windows.stan
  int<lower=2> window_size;
  array[windows, window_size] int<lower=1, upper=N> window;
  array[windows] int<lower=1> window_own;
  array[windows * window_size * window_size] int<lower=1, upper=pairs + N> cell;
  int<lower=1> views;                             // wider windows, on all sides, for the outputs
  int<lower=2> view_size;
  array[views, view_size] int<lower=1, upper=N> view;
  array[views] int<lower=1> view_own;
  array[views] matrix<lower=0>[view_size, view_size] view_distance;

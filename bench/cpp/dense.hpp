// What dense_timings.cpp offers. It is compiled for this processor and for the oldest, so no type
// of Eigen's or of the library's may appear here.
#pragma once

struct Seconds {
  double ours, eigen;
};

struct DenseTimings {
  const char* instructions;
  // Of a left factor with these rows and columns: its square product, or its Gram matrix.
  Seconds (*product)(int rows, int columns, bool gram);
  Seconds (*spectrum)(int size, bool with_vectors);
};

DenseTimings native_timings();
DenseTimings baseline_timings();

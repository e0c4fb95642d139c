// The part of the negative binomial's logarithm that does not involve the mean.
// Written through Stirling's remainder, since differences of log Γ lose every digit as the
// scatter goes to zero.
#pragma once

#include <cmath>

namespace rhobar {

struct ValueAndSlope {
  double value, slope;
};

// log Γ(z) − (z − ½) log z + z − ½ log 2π, for z ≥ 1.
inline ValueAndSlope stirling_remainder(double z) {
  ValueAndSlope sum{0, 0};
  for (; z < 10; z += 1) {
    const double log_ratio = std::log1p(1 / z);
    sum.value += (z + 0.5) * log_ratio - 1;
    sum.slope += log_ratio - (z + 0.5) / (z * (z + 1));
  }
  const double inverse = 1 / z, square = inverse * inverse;
  sum.value += inverse * (1. / 12 - square * (1. / 360 - square * (1. / 1260 - square / 1680)));
  sum.slope -= square * (1. / 12 - square * (1. / 120 - square * (1. / 252 - square / 240)));
  return sum;
}

// The log probability of a count that equals its mean, less the Poisson's, and its slope in the
// shape 1/scatter². `at_shape` is stirling_remainder(shape).
inline ValueAndSlope saturated_excess(double count, double shape, ValueAndSlope at_shape) {
  if (count == 0) return {0, 0};
  const ValueAndSlope at_sum = stirling_remainder(count + shape);
  return {-0.5 * std::log1p(count / shape) + at_sum.value - at_shape.value,
          0.5 * count / (shape * (count + shape)) + at_sum.slope - at_shape.slope};
}

}  // namespace rhobar

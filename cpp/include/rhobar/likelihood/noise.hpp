// The distribution of a count about its mean: Poisson, or with a relative scatter of that mean,
// negative binomial of shape 1/scatter². Log-likelihoods are less that of a perfect fit.
#pragma once

#include <optional>

#include "rhobar/numeric/elementary.hpp"

namespace rhobar {

// Rounding can leave a probability or a mean just below zero.
inline constexpr double kSmallestMean = 1e-100;

class Noise {
 public:
  struct Terms {
    Lanes value, by_mean, by_shape;
  };

  explicit Noise(std::optional<double> scatter)
      : scattered_(scatter.has_value()), shape_(scatter ? 1 / (*scatter * *scatter) : kInfinity) {}

  double shape() const { return shape_; }
  double variance(double mean) const { return mean + mean * mean / shape_; }

  // Dividing inside the logarithm lets 10¹² counts keep their precision. `inverse_count` is 1 where
  // the count is zero.
  EIGEN_ALWAYS_INLINE Terms operator()(const Lanes& count, const Lanes& inverse_count,
                                       const Lanes& mean) const {
    const Lanes own = count * log_of_positive(mean * inverse_count);
    if (!scattered_) return {own - (mean - count), count / mean - 1, 0};
    const Lanes total = shape_ + count, inverse = 1 / (shape_ + mean);
    const Lanes log_ratio = log_of_one_plus((mean - count) / total);
    return {own - total * log_ratio, count / mean - total * inverse,
            (mean - count) * inverse - log_ratio};
  }

  // Twice what each count loses against a perfect fit.
  void write_deviances(const double* counts, const double* means, Index size, double* out) const {
    for (Index i = 0; i < size; i += kLanes) {
      const Lanes count = Lanes::load_first(size - i, counts + i);
      Lanes inverse;
      for (Index lane = 0; lane < kLanes; ++lane)
        inverse[lane] = count[lane] > 0 ? 1 / count[lane] : 1;
      const Lanes mean = Lanes::load_first(size - i, means + i).max(kSmallestMean);
      (-2 * (*this)(count, inverse, mean).value).store_first(size - i, out + i);
    }
  }

 private:
  bool scattered_;
  double shape_;
};

// The rest is the part that does not involve the mean. It is written through Stirling's remainder,
// since differences of log Γ lose every digit as the scatter goes to zero.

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

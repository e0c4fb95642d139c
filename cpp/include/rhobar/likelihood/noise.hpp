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
  RHOBAR_HOT void write_deviances(const double* counts, const double* means, Index size,
                                  double* out) const {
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

inline constexpr double kLeastForSeries = 10;

// Adds log Γ(z) − (z − ½) log z + z − ½ log 2π and its slope, for z ≥ kLeastForSeries.
template <class Number>
EIGEN_ALWAYS_INLINE void add_stirling_series(const Number& z, Number& value, Number& slope) {
  const Number inverse = 1 / z, square = inverse * inverse;
  value += inverse * (1. / 12 - square * (1. / 360 - square * (1. / 1260 - square * (1. / 1680))));
  slope -= square * (1. / 12 - square * (1. / 120 - square * (1. / 252 - square * (1. / 240))));
}

// The same for z ≥ 1.
inline ValueAndSlope stirling_remainder(double z) {
  ValueAndSlope sum{0, 0};
  for (; z < kLeastForSeries; z += 1) {
    const double log_ratio = std::log1p(1 / z);
    sum.value += (z + 0.5) * log_ratio - 1;
    sum.slope += log_ratio - (z + 0.5) / (z * (z + 1));
  }
  add_stirling_series(z, sum.value, sum.slope);
  return sum;
}

// The log probability of counts that equal their means, less the Poisson's, and its slope in the
// shape 1/scatter². The counts fill whole registers.
RHOBAR_HOT inline ValueAndSlope saturated_excess(const double* counts, const double* end,
                                                 double shape) {
  const ValueAndSlope at_shape = stirling_remainder(shape);
  const double inverse = 1 / shape;
  Lanes value = 0, slope = 0;
  for (; counts != end; counts += kLanes) {
    const Lanes count = lanes_at(counts), sum = count + shape;
    Lanes own = -at_shape.value, own_slope = -at_shape.slope;
    if (shape >= kLeastForSeries) add_stirling_series(sum, own, own_slope);
    for (Index lane = 0; shape < kLeastForSeries && lane < kLanes; ++lane) {
      const ValueAndSlope at_sum = count[lane] > 0 ? stirling_remainder(sum[lane]) : at_shape;
      own[lane] += at_sum.value;
      own_slope[lane] += at_sum.slope;
    }
    value += own - 0.5 * log_of_one_plus(count * inverse);
    slope += own_slope + 0.5 * inverse * count / sum;
  }
  return {value.sum(), slope.sum()};
}

}  // namespace rhobar

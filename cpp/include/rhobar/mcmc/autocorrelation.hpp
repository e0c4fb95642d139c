// R-hat and the effective sample size of one series, after Vehtari, Gelman, Simpson, Carpenter
// and Bürkner, Bayesian Analysis 16, 667 (2021). A series is a matrix with a column a half-chain.
#pragma once

#include <cmath>
#include <unsupported/Eigen/FFT>

#include "rhobar/numeric/lanes.hpp"

namespace rhobar {

class SplitSeries {
 public:
  // Takes the mean out of each column.
  RHOBAR_HOT explicit SplitSeries(Matrix& halves) : halves_(halves), length_(halves.rows()) {
    Vector means(halves.cols());
    for (Index j = 0; j < means.size(); ++j) {
      means[j] = sum_of(half(j), length_) / length_;
      halves.col(j).array() -= means[j];
    }
    const double variance = dot(halves.data(), halves.data(), halves.size()) / halves.size();
    within_ = variance * length_ / (length_ - 1);
    pooled_ = variance + (means.array() - means.mean()).square().sum() / (means.size() - 1);
  }

  double rhat() const { return std::sqrt(pooled_ / within_); }

  // NaN for a constant series.
  RHOBAR_HOT double effective_size() {
    if (!(pooled_ > 0)) return kNaN;
    // Geyer: add pairs of autocorrelations while they are positive, never letting one grow.
    double sum = 0, ceiling = kInfinity, even = 1, pair = even + correlation(1);
    for (Index lag = 2; lag < length_ - 2 && pair > 0; lag += 2) {
      ceiling = std::min(ceiling, pair);
      sum += ceiling;
      even = correlation(lag);
      pair = even + correlation(lag + 1);
    }
    const double time = 2 * sum - 1 + (pair >= 0 || even > 0 ? even : 0);
    const double draws = halves_.size();
    return draws / std::max(time, 1 / std::log10(draws));
  }

 private:
  // Good chains need a few lags, which dot products give soonest. Slow ones need them all.
  static constexpr Index kDirectLags = 200;

  const double* half(Index j) const { return halves_.data() + j * length_; }

  RHOBAR_HOT double correlation(Index lag) {
    double sum = 0;
    if (lag < kDirectLags) {
      for (Index j = 0; j < halves_.cols(); ++j) {
        sum += dot(half(j), half(j) + lag, length_ - lag);
      }
    } else {
      if (lagged_sums_.empty()) transform();
      sum = lagged_sums_[lag];
    }
    return 1 - (within_ - sum / halves_.size()) / pooled_;
  }

  EIGEN_DONT_INLINE void transform() {
    std::size_t size = 1;
    while (size < 2 * static_cast<std::size_t>(length_)) size *= 2;
    Eigen::FFT<double> fft;
    std::vector<double> padded(size);
    std::vector<Complex> spectrum, power(size);
    for (Index j = 0; j < halves_.cols(); ++j) {
      std::copy_n(half(j), length_, padded.begin());
      fft.fwd(spectrum, padded);
      for (std::size_t k = 0; k < size; ++k) power[k] += std::norm(spectrum[k]);
    }
    fft.inv(lagged_sums_, power);
  }

  const Matrix& halves_;
  Index length_;
  double within_, pooled_;
  std::vector<double> lagged_sums_;
};

}  // namespace rhobar

// The weights of the layers, from two uniformly drawn directions. The first, in three dimensions,
// gives its squared last entry to the noise, so that the first layer's weight is Beta(1, ½). The
// others share the noise as the squares of the second direction's entries, or as their fourth
// powers if they are sparse. Either makes it likely that a few of them carry nearly all of it.
#pragma once

#include <cmath>

#include "rhobar/numeric/types.hpp"

namespace rhobar {

class LayerWeights {
 public:
  static constexpr Index kFirstSize = 3;

  LayerWeights(Index count, bool sparse) : sparse_(sparse), values_(count), shares_(count) {}

  Index size() const { return kFirstSize + values_.size() - 1; }
  const Vector& values() const { return values_; }

  void set(const double* x) {
    constexpr double kLeast = 1e-60;  // So that no weight is zero.
    const double main = x[0] * x[0] + x[1] * x[1] + kLeast, noise = x[2] * x[2] + kLeast;
    inverse_norm_ = 1 / (main + noise);
    values_[0] = main * inverse_norm_;
    noise_ = noise * inverse_norm_;
    double sum = 0;
    for (Index k = 1; k < values_.size(); ++k) {
      const double square = x[k + 2] * x[k + 2];
      sum += shares_[k] = (sparse_ ? square * square : square) + kLeast;
    }
    inverse_sum_ = 1 / sum;
    for (Index k = 1; k < values_.size(); ++k) values_[k] = noise_ * (shares_[k] *= inverse_sum_);
  }

  // After `set`: adds the gradient of a function with these slopes in the weights.
  void pull_back(const double* x, const double* slopes, double* gradient) const {
    double mean = 0;
    for (Index k = 1; k < values_.size(); ++k) mean += shares_[k] * slopes[k];
    const double rise = 2 * inverse_norm_ * (mean - slopes[0]);
    gradient[0] -= rise * noise_ * x[0];
    gradient[1] -= rise * noise_ * x[1];
    gradient[2] += rise * values_[0] * x[2];
    for (Index k = 1; k < values_.size(); ++k) {
      const double entry = x[k + 2], growth = sparse_ ? 4 * entry * entry * entry : 2 * entry;
      gradient[k + 2] += noise_ * inverse_sum_ * growth * (slopes[k] - mean);
    }
  }

  // Directions that give these weights, though not of unit length.
  void write_coordinates(const Vector& weights, double* x) const {
    x[0] = x[1] = std::sqrt(weights[0] / 2);
    double noise = 0;
    for (Index k = 1; k < weights.size(); ++k) {
      noise += weights[k];
      x[k + 2] = std::pow(weights[k], sparse_ ? 0.25 : 0.5);
    }
    x[2] = std::sqrt(noise);
  }

 private:
  bool sparse_;
  Vector values_, shares_;
  double noise_ = 0, inverse_norm_ = 0, inverse_sum_ = 0;
};

}  // namespace rhobar

// The weights of the layers, from uniformly drawn directions. The first, in three dimensions, gives
// its squared last entry to the noise, so that the first layer's weight is Beta(1, ½). The others
// share the noise as the squares of the second direction's entries, or as their fourth powers if
// they are sparse. Either makes it likely that a few of them carry nearly all of it.
//
// A dephasing layer has no such share. A third direction, in a plane, gives it a part of the noise
// first. Otherwise each layer that the counts show to be empty would count against dephasing too.
#pragma once

#include <cmath>

#include "rhobar/state/layered/layers.hpp"

namespace rhobar {

class LayerWeights {
 public:
  // Any white noise comes after the layers.
  LayerWeights(const std::vector<Layer>& layers, bool has_white, bool sparse)
      : sparse_(sparse), values_(std::ssize(layers) + has_white) {
    for (Index k = 1; k < values_.size(); ++k) {
      if (k < std::ssize(layers) && layers[k].kind == LayerKind::kDephasing) {
        dephasing_ = k;
      } else {
        sharers_.push_back(k);
      }
    }
    shares_.resize(std::ssize(sharers_));
  }

  Index size() const { return third() + (dephasing_ ? 2 : 0); }
  const Vector& values() const { return values_; }

  // Where each direction stands, if the coordinates begin at `first`.
  std::vector<Span> spheres(Index first) const {
    std::vector<Span> all{{first, kSecond}, {first + kSecond, shares_.size()}};
    if (dephasing_) all.push_back({first + third(), 2});
    return all;
  }

  RHOBAR_HOT void set(const double* x) {
    noise_.set(x);
    values_[0] = noise_.rest;
    if (dephasing_) {
      dephased_.set(x + third());
      values_[dephasing_] = noise_.part * dephased_.part;
    }
    double sum = 0;
    for (Index k = 0; k < shares_.size(); ++k) {
      const double square = x[kSecond + k] * x[kSecond + k];
      sum += shares_[k] = (sparse_ ? square * square : square) + kLeast;
    }
    inverse_sum_ = 1 / sum;
    for (Index k = 0; k < shares_.size(); ++k)
      values_[sharers_[k]] = shared() * (shares_[k] *= inverse_sum_);
  }

  // After `set`: adds the gradient of a function with these slopes in the weights.
  RHOBAR_HOT void pull_back(const double* x, const double* slopes, double* gradient) const {
    double mean = 0;
    for (Index k = 0; k < shares_.size(); ++k) mean += shares_[k] * slopes[sharers_[k]];
    const double rise = slopes[dephasing_] - mean;
    if (dephasing_) dephased_.pull_back(x + third(), noise_.part * rise, gradient + third());
    noise_.pull_back(x, mean + dephased_.part * rise - slopes[0], gradient);
    for (Index k = 0; k < shares_.size(); ++k) {
      const double entry = x[kSecond + k], growth = sparse_ ? 4 * entry * entry * entry : 2 * entry;
      gradient[kSecond + k] += shared() * inverse_sum_ * growth * (slopes[sharers_[k]] - mean);
    }
  }

  // Directions that give these weights, though not of unit length.
  void write_coordinates(const Vector& weights, double* x) const {
    double noise = 0;
    for (Index k = 0; k < shares_.size(); ++k) {
      noise += weights[sharers_[k]];
      x[kSecond + k] = std::pow(weights[sharers_[k]], sparse_ ? 0.25 : 0.5);
    }
    if (dephasing_) {
      dephased_.write(weights[dephasing_], noise, x + third());
      noise += weights[dephasing_];
    }
    noise_.write(noise, weights[0], x);
  }

 private:
  static constexpr double kLeast = 1e-60;  // So that no weight is zero.
  static constexpr Index kSecond = 3;

  // Splits 1 into the squared last entry of a direction, and the rest.
  template <Index kSize>
  struct Split {
    double part = 0, rest = 1, inverse_norm = 0;

    static void write(double part, double rest, double* x) {
      std::fill_n(x, kSize - 1, std::sqrt(rest / (kSize - 1)));
      x[kSize - 1] = std::sqrt(part);
    }

    void set(const double* x) {
      rest = kLeast, part = x[kSize - 1] * x[kSize - 1] + kLeast;
      for (Index i = 0; i < kSize - 1; ++i) rest += x[i] * x[i];
      inverse_norm = 1 / (rest + part);
      rest *= inverse_norm, part *= inverse_norm;
    }

    void pull_back(const double* x, double by_part, double* gradient) const {
      const double rise = 2 * inverse_norm * by_part;
      for (Index i = 0; i < kSize - 1; ++i) gradient[i] -= rise * part * x[i];
      gradient[kSize - 1] += rise * rest * x[kSize - 1];
    }
  };

  Index third() const { return kSecond + shares_.size(); }
  double shared() const { return noise_.part * dephased_.rest; }

  bool sparse_;
  Index dephasing_ = 0;  // Its layer, or 0 if there is none.
  std::vector<Index> sharers_;
  Vector values_, shares_;
  Split<kSecond> noise_;
  Split<2> dephased_;
  double inverse_sum_ = 0;
};

}  // namespace rhobar

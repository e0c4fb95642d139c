// The paper's prior for a single basis: flat in the probabilities of the computational basis.
#pragma once

#include "rhobar/state/prior.hpp"

namespace rhobar {

class FlatDiagonalPrior final : public StatePrior {
 public:
  explicit FlatDiagonalPrior(const std::vector<Index>& dimensions)
      : dimension_(product_of(dimensions)) {}

  double log_shape(const Planar& state, Planar* slope) override {
    const double power = 1.0 - dimension_;
    double sum = 0;
    for (Index i = 0; i < dimension_; ++i) {
      sum += power * std::log(state.real(i, i));
      if (slope) slope->real(i, i) += power / state.real(i, i);
    }
    return sum;
  }

 private:
  Index dimension_;
};

inline const bool kFlatDiagonalEnrolled =
    enrol_prior<FlatDiagonalPrior>({.name = "flat-diagonal", .has_poles = true});

}  // namespace rhobar

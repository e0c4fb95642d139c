// A prior in one file, with an unknown of its own: ρ = (1 − w) σ + w/d, with σ and w uniform.
#pragma once

#include "rhobar/state/prior.hpp"

namespace rhobar {

class WhitenedPrior final : public StatePrior {
 public:
  explicit WhitenedPrior(const std::vector<Index>& dimensions) : rho_(product_of(dimensions)) {}

  std::vector<Block> blocks() const override {
    return {{"white_share", {}, Support::kUnitInterval, Vector::Constant(1, 0.5)}};
  }

  const Planar& build(const Planar& sigma, const double* share) override {
    return rho_ = Planar(depolarised(sigma.hermitian(), *share));
  }

  void pull_back(const Planar& sigma, const double* share, Planar& slope,
                 double* gradient) override {
    const Planar towards(maximally_mixed(sigma.size())), from(sigma.hermitian());
    *gradient += dot(slope.values(), towards.values()) - dot(slope.values(), from.values());
    slope.values() *= 1 - *share;
  }

  std::vector<Output> outputs(const RowMatrix& draws) const override {
    return {{"white_share", "White noise", "of the state", {}, draws}};
  }

 private:
  Planar rho_;
};

inline const bool kWhitenedEnrolled = enrol_prior<WhitenedPrior>({.name = "whitened"});

}  // namespace rhobar

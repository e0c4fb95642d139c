// A prior on ρ. The chart's state has the density det^power × shape against the Hilbert–Schmidt
// measure, and is ρ itself unless the prior has unknowns of its own to build ρ with.
#pragma once

#include <memory>

#include "rhobar/numeric/planar.hpp"
#include "rhobar/parameters/owner.hpp"
#include "rhobar/state/prior_traits.hpp"

namespace rhobar {

// An instance may hold buffers, so each chain has its own.
class StatePrior : public Owner {
 public:
  // Charts apply this, since they know the determinant to full precision.
  virtual double determinant_power() const { return 0; }

  // Reads the lower triangle. Adds the Hermitian slope to `slope`, if one is given.
  virtual double log_shape(const Planar& /*charted*/, Planar* /*slope*/) { return 0; }

  // The lower triangle of ρ.
  virtual const Planar& build(const Planar& charted, const double* /*values*/) { return charted; }

  // After `build`: turns the slope in ρ into that in the chart's state, and adds to `gradient`.
  virtual void pull_back(const Planar& /*charted*/, const double* /*values*/, Planar& /*slope*/,
                         double* /*gradient*/) {}
};

struct PriorKind {
  PriorTraits traits;
  std::unique_ptr<StatePrior> (*make)(const std::vector<Index>& dimensions);
};

// Filled before main() starts, and constant from then on.
inline std::vector<PriorKind>& prior_catalogue() {
  static std::vector<PriorKind> kinds;
  return kinds;
}

// A prior's file ends with a call of this. Its constructor takes each party's dimension.
template <class Kind>
bool enrol_prior(PriorTraits traits) {
  prior_catalogue().push_back(
      {std::move(traits), [](const std::vector<Index>& dimensions) -> std::unique_ptr<StatePrior> {
         return std::make_unique<Kind>(dimensions);
       }});
  return true;
}

}  // namespace rhobar

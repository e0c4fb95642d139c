// The paper's chart in any orthonormal basis B: ρ = B LL† B†. The measure is the same.
#pragma once

#include "rhobar/state/hyperspherical.hpp"

namespace rhobar {

class TurnedAngles {
 public:
  explicit TurnedAngles(Planar basis)
      : angles_(basis.size()),
        basis_(std::move(basis)),
        factor_(basis_.size()),
        turned_(factor_),
        state_(factor_) {}

  Index size() const { return angles_.size(); }
  const HypersphericalChart& angles() const { return angles_; }
  const Planar& state() const { return state_; }

  bool set_coordinates(const double* x) {
    if (!angles_.contains(x)) return false;
    angles_.write_factor(x, factor_);
    multiply<RightFactor::kLower, Wanted::kAll>(basis_, factor_, turned_);
    multiply<RightFactor::kAdjoint, Wanted::kLower>(turned_, turned_, state_);
    return true;
  }

  Vector coordinates_of(const ComplexMatrix& rho) const {
    return angles_.coordinates_of((basis_.adjoint() * Planar(rho) * basis_).matrix());
  }

 private:
  HypersphericalChart angles_;
  Planar basis_, factor_, turned_, state_;
};

}  // namespace rhobar

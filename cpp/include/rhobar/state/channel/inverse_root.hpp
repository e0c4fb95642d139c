// Y^(−1/2) for a small positive matrix Y, and the way back for slopes.
//
// A channel does not depend on the Y that is divided out of it. So a `stiffness` κ adds
// κ (log det Y − Tr Y + d) to the density, which holds Y near 1 and spares the samplers a free
// direction.
#pragma once

#include "rhobar/numeric/spectrum.hpp"

namespace rhobar {

class InverseRoot {
 public:
  InverseRoot(Index size, double stiffness)
      : size_(size),
        stiffness_(stiffness),
        spectrum_(size),
        roots_(size),
        root_(size),
        inverse_basis_(size),
        left_(size),
        right_(size) {}

  // Reads the lower triangle. Smaller eigenvalues count as `least`.
  RHOBAR_HOT const Planar& compute(const Planar& matrix, double least = 1e-100) {
    spectrum_.compute(matrix, true);
    const Planar& basis = spectrum_.vectors();
    for (Index j = 0; j < size_; ++j) {
      roots_[j] = std::sqrt(std::max(spectrum_.values()[j], least));
      for (Index i = 0; i < size_; ++i) left_.set(i, j, basis(i, j) * (1 / roots_[j]));
    }
    multiply<RightFactor::kAdjoint, Wanted::kAll>(left_, basis, root_);
    return root_;
  }

  const Planar& root() const { return root_; }

  double log_tether() const {
    double sum = 0;
    for (Index j = 0; stiffness_ > 0 && j < size_; ++j) {
      const double value = roots_[j] * roots_[j];
      sum += std::log(value) - (value - 1);
    }
    return stiffness_ * sum;
  }

  // From a K with df = 2 Re Tr(K d(root)) to the Hermitian slope in Y of f + log_tether().
  RHOBAR_HOT const Planar& pull_back(const Planar& half_slope) {
    const Planar& basis = spectrum_.vectors();
    basis.write_adjoint(inverse_basis_);
    multiply<RightFactor::kFull, Wanted::kAll>(half_slope, basis, left_);
    multiply<RightFactor::kFull, Wanted::kAll>(inverse_basis_, left_, right_);
    for (Index j = 0; j < size_; ++j) {
      for (Index i = 0; i < size_; ++i) {
        const double divided = -1 / (roots_[i] * roots_[j] * (roots_[i] + roots_[j]));
        left_.set(i, j, divided * (right_(i, j) + std::conj(right_(j, i))));
      }
      left_.real(j, j) += stiffness_ * (1 / (roots_[j] * roots_[j]) - 1);
    }
    multiply<RightFactor::kFull, Wanted::kAll>(basis, left_, right_);
    multiply<RightFactor::kFull, Wanted::kAll>(right_, inverse_basis_, left_);
    return left_;
  }

 private:
  Index size_;
  double stiffness_;
  HermitianSpectrum spectrum_;
  Vector roots_;
  Planar root_, inverse_basis_, left_, right_;
};

}  // namespace rhobar

// The likelihood in a chart that reaches every boundary at a finite, smooth point, as a maximum
// often lies there: ρ = FF†/Tr FF† with F any square matrix, and each efficiency a sin².
#pragma once

#include "rhobar/model/draw.hpp"
#include "rhobar/model/likelihood.hpp"

namespace rhobar {

// The map from free angles to the apparatus.
inline Vector apparatus_from_angles(Vector values, Index bounded) {
  for (Index i = 0; i < bounded; ++i) values[i] = std::sin(values[i]) * std::sin(values[i]);
  return values;
}

inline Vector angles_from_apparatus(Vector values, Index bounded) {
  for (Index i = 0; i < bounded; ++i) values[i] = std::asin(std::sqrt(values[i]));
  return values;
}

class FactorLikelihood {
 public:
  FactorLikelihood(Likelihood& likelihood, Index dimension)
      : likelihood_(likelihood),
        d_(dimension),
        bounded_(likelihood.apparatus().bounded()),
        factor_(d_),
        state_(d_),
        factor_slope_(d_) {}

  Index size() const { return 2 * d_ * d_ + likelihood_.apparatus().size(); }

  double operator()(const Vector& x, Vector& gradient) {
    move_to(x);
    likelihood_.set_state(state_);
    likelihood_.set_apparatus(apparatus_);
    const double value = likelihood_.value_and_slopes();
    multiply<RightFactor::kFull, Wanted::kAll>(likelihood_.state_slope(), factor_, factor_slope_);
    Vector& slope = factor_slope_.values();
    slope = 2 / norm_ * (slope - slope.dot(factor_.values()) * factor_.values());
    for (Index k = 0; k < d_ * d_; ++k) {
      gradient[2 * k] = factor_slope_.real(k % d_, k / d_);
      gradient[2 * k + 1] = factor_slope_.imag(k % d_, k / d_);
    }
    gradient.tail(apparatus_.size()) = likelihood_.apparatus_slope();
    for (Index i = 2 * d_ * d_; i < 2 * d_ * d_ + bounded_; ++i) gradient[i] *= std::sin(2 * x[i]);
    return value;
  }

  Draw draw_at(const Vector& x) {
    move_to(x);
    return {state_.hermitian(), apparatus_};
  }

  Vector coordinates_of(const Draw& draw) const {
    const ComplexMatrix factor = semidefinite_cholesky(draw.rho);
    Vector entries(2 * d_ * d_);
    for (Index k = 0; k < d_ * d_; ++k) {
      entries[2 * k] = factor(k).real();
      entries[2 * k + 1] = factor(k).imag();
    }
    return joined(entries, angles_from_apparatus(draw.apparatus, bounded_));
  }

 private:
  void move_to(const Vector& x) {
    norm_ = x.head(2 * d_ * d_).norm();
    for (Index k = 0; k < d_ * d_; ++k) {
      factor_.set(k % d_, k / d_, Complex(x[2 * k], x[2 * k + 1]) / norm_);
    }
    multiply<RightFactor::kAdjoint, Wanted::kLower>(factor_, factor_, state_);
    apparatus_ = apparatus_from_angles(x.tail(likelihood_.apparatus().size()), bounded_);
  }

  Likelihood& likelihood_;
  Index d_, bounded_;
  Planar factor_, state_, factor_slope_;
  Vector apparatus_;
  double norm_ = 1;
};

}  // namespace rhobar

// Coordinates for the apparatus that leave it independent of ρ, and its unknowns of each other, as
// far as the posterior is Gaussian: logits = origin + whitening × coordinates + response × ρ.
// The Jacobian is constant.
#pragma once

#include "rhobar/numeric/dense.hpp"
#include "rhobar/numeric/padded_matrix.hpp"
#include "rhobar/parameters/transforms.hpp"
#include "rhobar/posterior/target.hpp"

namespace rhobar {

class Decoupling {
 public:
  // From the curvature at `centre`. Where that is of no use, the coordinates are the logits.
  Decoupling(Target& target, const Draw& centre)
      : size_(centre.apparatus.size()), dimension_(centre.rho.rows()) {
    constexpr Index kMostUnknowns = 512, kMostEntries = 1 << 20;
    // Faults that mimic each other leave ridges that no chain can follow in plain coordinates, so
    // for those a dense map is worth a far higher price.
    constexpr Index kMostWithFaults = 1536;
    Index most = kMostUnknowns;
    for (const auto& placed : target.apparatus().terms())
      most = dynamic_cast<const FaultTerm*>(placed.term.get()) ? kMostWithFaults : most;
    const Index entries = dimension_ * dimension_;
    if (size_ == 0 || size_ > most || size_ * entries > kMostEntries) return;
    const Planar state(centre.rho);
    origin_ = centre.apparatus;
    Logit::to_coordinates(target.layout(), origin_.data());
    const auto [curvature, coupling] = second_derivatives(target, state);
    const std::optional<Matrix> lower = cholesky(curvature);
    if (!lower || !std::isfinite(coupling.sum())) return;
    inverse_whitening_ = transposed(*lower);
    const Matrix whitening = inverse(inverse_whitening_);
    const Matrix response = product(whitening, transposed_product(whitening, coupling));
    Matrix both(size_, size_ + entries);
    std::copy_n(response.data(), response.size(),
                std::copy_n(whitening.data(), whitening.size(), both.data()));
    forward_ = PaddedMatrix<double>(both);
    backward_ = PaddedMatrix<double>(transposed(both));
    inputs_ = Vector::Constant(size_ + entries, 0);
    Vector shift(size_);
    pack_state(state, dimension_, &inputs_[size_]);
    forward_.multiply(inputs_.data(), shift.data());
    add_multiple(-1, shift.data(), size_, origin_.data());
  }

  void to_logits(const double* coordinates, const Planar& state, double* logits) {
    if (is_plain()) return void(std::copy_n(coordinates, size_, logits));
    pack_state(state, dimension_, std::copy_n(coordinates, size_, inputs_.data()));
    forward_.multiply(inputs_.data(), logits);
    add_multiple(1, origin_.data(), size_, logits);
  }

  // In place, from the gradient in the logits to that in the coordinates. Adds to `slope`.
  void pull_back(double* gradient, Planar& slope) {
    if (is_plain()) return;
    backward_.multiply(gradient, inputs_.data());
    std::copy_n(inputs_.data(), size_, gradient);
    const double* packed = &inputs_[size_];
    for (Index j = 0; j < dimension_; ++j) {
      slope.real(j, j) += packed[packed_real(j, j, dimension_)];
      for (Index i = j + 1; i < dimension_; ++i) {
        const Complex entry = slope(i, j) + 0.5 * packed_entry(packed, i, j, dimension_);
        slope.set(i, j, entry);
        slope.set(j, i, std::conj(entry));
      }
    }
  }

  Vector coordinates_of(const Vector& logits, const Planar& state) {
    if (is_plain()) return logits;
    Matrix offset(size_, 1);
    to_logits(Vector(Vector::Constant(size_, 0)).data(), state, offset.data());
    for (Index i = 0; i < size_; ++i) offset(i) = logits[i] - offset(i);
    Vector result(size_);
    std::copy_n(product(inverse_whitening_, offset).data(), size_, result.data());
    return result;
  }

 private:
  bool is_plain() const { return inputs_.size() == 0; }

  // By the logits twice, negated, and by the logits and the packed ρ.
  std::pair<Matrix, Matrix> second_derivatives(Target& target, const Planar& state) const {
    constexpr double kStep = 1e-4;
    const Index entries = dimension_ * dimension_;
    Matrix curvature(size_, size_), coupling(size_, entries);
    for (Index k = 0; k < size_; ++k) {
      const Vector above = slopes(target, state, k, kStep),
                   below = slopes(target, state, k, -kStep);
      for (Index i = 0; i < size_; ++i) curvature(k, i) = (below[i] - above[i]) / (2 * kStep);
      curvature(k, k) += 1.0 / 9;  // A flat direction gets a width of 3.
      for (Index i = 0; i < entries; ++i) {
        const PackedPart part = packed_part(i, dimension_);
        const double rise = (above[size_ + i] - below[size_ + i]) / (2 * kStep);
        coupling(k, i) = part.row == part.column ? rise : 2 * rise;
      }
    }
    return {curvature, coupling};
  }

  // The gradient in the logits and then the packed slope in ρ, with one logit moved.
  Vector slopes(Target& target, const Planar& state, Index moved, double step) const {
    Vector result(size_ + dimension_ * dimension_);
    target.set_values(origin_.data());
    target.values()[moved] += step;
    Logit::to_values(target.layout(), target.values());
    target.log_likelihood(state, result.data());
    target.log_prior(result.data());
    Logit::pull_back(target.layout(), target.values(), result.data());
    pack_state(target.state_slope(), dimension_, &result[size_]);
    return result;
  }

  Index size_, dimension_;
  Vector origin_, inputs_;
  Matrix inverse_whitening_;
  PaddedMatrix<double> forward_, backward_;
};

}  // namespace rhobar

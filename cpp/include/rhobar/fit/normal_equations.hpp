// Solves (JᵀWJ + Λ) x = g at any size, where J holds the slopes of the means, W their weights and Λ
// the precision of the priors. Small models are preconditioned by the factorised matrix itself.
#pragma once

#include "rhobar/fit/conjugate_gradients.hpp"
#include "rhobar/fit/expansion.hpp"
#include "rhobar/fit/inverse_frames.hpp"

namespace rhobar {

class NormalEquations {
 public:
  // `slopes` are the line's, or empty. Both must outlive this. `precisions` has one for each entry
  // of a move.
  NormalEquations(const Linearised& line, const Matrix& slopes, const Vector& weights,
                  Vector precisions)
      : line_(line),
        slopes_(slopes),
        standard_(line.surface(), line.point(), weights),
        precisions_(std::move(precisions)) {
    if (slopes.size() == 0) {
      if (!line.axes().is_turned()) frames_.emplace(line.surface().model());
      balance();
      return;
    }
    Expansion expansion(line, slopes, weights, false);
    for (Index k = 0; k < line.size(); ++k) {
      if (precisions_[k] > 0) expansion.precisions()[k] = precisions_[k];
    }
    arrow_.emplace(expansion.quadratic(false).factorised());
  }

  const Standardiser& standardiser() const { return standard_; }

  const Vector& precisions() const { return precisions_; }

  // Of the entries of ρ, if the matrix is factorised.
  std::optional<Matrix> covariance() const {
    if (!arrow_) return std::nullopt;
    const Matrix entries = block_of(unit_matrix(line_.size()), 0, 0, line_.size(), line_.entries());
    return column_gram(arrow_->whiten(entries));
  }

  // W J x.
  Vector factors(const Vector& move) const {
    return standard_.weighted(arrow_ ? as_vector(product(slopes_, as_column(move)))
                                     : line_.forward(move));
  }

  // Jᵀ f, among the moves that are allowed.
  Vector gradient(const Vector& factors) const {
    Vector result = arrow_ ? as_vector(transposed_product(slopes_, as_column(factors)))
                           : line_.backward(factors);
    line_.axes().project(result);
    return result;
  }

  Solved solve(Vector slope, const SolverLimits& limits, Monitor& monitor) const {
    line_.axes().project(slope);
    const auto curvature = [&](const Vector& move) {
      Vector image = gradient(factors(move));
      for (Index k = 0; k < image.size(); ++k) image[k] += precisions_[k] * move[k];
      if (line_.axes().is_turned()) line_.axes().project(image);
      return image;
    };
    return conjugate_gradients(
        curvature, [&](const Vector& v) { return precondition(v); }, slope, limits, monitor);
  }

 private:
  Vector precondition(const Vector& residual) const {
    Vector guide = arrow_ ? arrow_->solve(residual) : residual;
    if (frames_) {
      const Vector own =
          line_.axes().coordinates((*frames_)(line_.axes().matrix(guide.data()).matrix()));
      std::copy_n(own.data(), own.size(), guide.data());
    }
    for (Index k = 0; k < diagonal_.size(); ++k) guide[k] /= diagonal_[k];
    line_.axes().project(guide);
    return guide;
  }

  // The gradient at simulated noise has the information for its covariance.
  void balance() {
    const Index n = line_.entries(), probes = line_.size() > n ? 6 : 1;
    Random random(0, 0);
    Vector diagonal = precisions_;
    double squares = 0;
    for (Index probe = 0; probe < probes; ++probe) {
      const Vector slope = gradient(standard_.noise(random));
      squares += dot(slope.data(), precondition(slope).data(), n) / probes;
      for (Index k = n; k < slope.size(); ++k) diagonal[k] += slope[k] * slope[k] / probes;
    }
    for (Index k = 0; k < n; ++k) diagonal[k] += std::max(squares, 1e-6) / n;
    diagonal_ = std::move(diagonal);
  }

  const Linearised& line_;
  const Matrix& slopes_;
  Standardiser standard_;
  Vector precisions_, diagonal_;
  std::optional<Arrow> arrow_;
  std::optional<InverseFrames> frames_;
};

}  // namespace rhobar

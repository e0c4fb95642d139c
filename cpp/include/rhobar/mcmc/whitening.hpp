// The affine map x = centre + A y under which a density looks like a standard normal in y.
// This is the metric of Hamiltonian Monte Carlo, and the optimiser's preconditioner.
#pragma once

#include "rhobar/numeric/dense.hpp"

namespace rhobar {

class Whitening {
 public:
  // Up to this size A is dense. Past it, A = diag(scale) (1 + axes diag(stretch) axesᵀ) with a few
  // orthonormal axes, which takes memory in proportion to the size.
  static constexpr Index kLargestDense = 128;

  Vector centre;

  Whitening(Vector middle, double width) : centre(std::move(middle)) {
    if (is_dense()) {
      set_matrix(width * Matrix::Identity(size(), size()));
    } else {
      set_scale(Vector::Constant(size(), width));
    }
  }

  Index size() const { return centre.size(); }
  bool is_dense() const { return size() <= kLargestDense; }
  const Matrix& matrix() const { return matrix_; }
  const Vector& scale() const { return scale_; }

  void set_matrix(const Matrix& matrix) {
    matrix_ = matrix;
    forward_ = PaddedMatrix(matrix);
    backward_ = PaddedMatrix(matrix.transpose());
  }

  void set_scale(const Vector& scale, const Matrix& axes = {}, const Vector& stretch = {}) {
    scale_ = scale;
    stretch_ = stretch;
    set_matrix(axes);
  }

  // `scratch` saves an allocation in the leapfrog.
  void to_position(const Vector& y, Vector& x, Vector& scratch) const {
    x.resize(size());
    if (is_dense()) {
      forward_.multiply(y.data(), x.data());
      x += centre;
    } else {
      x = y;
      add_axes(stretch_, x, scratch);
      x = centre + scale_.cwiseProduct(x);
    }
  }

  Vector to_position(const Vector& y) const {
    Vector x, scratch;
    to_position(y, x, scratch);
    return x;
  }

  // Aᵀ gradient.
  void to_whitened_gradient(const Vector& gradient, Vector& whitened, Vector& scratch) const {
    whitened.resize(size());
    if (is_dense()) return backward_.multiply(gradient.data(), whitened.data());
    whitened = scale_.cwiseProduct(gradient);
    add_axes(stretch_, whitened, scratch);
  }

  // The inverse of to_position, for each column.
  Matrix to_whitened(Matrix positions) const {
    positions.colwise() -= centre;
    if (is_dense()) return product(inverse(matrix_), positions);
    const Vector shrink = -stretch_.array() / (1 + stretch_.array());
    Vector y, scratch;
    for (Index j = 0; j < positions.cols(); ++j) {
      y = positions.col(j).cwiseQuotient(scale_);
      add_axes(shrink, y, scratch);
      positions.col(j) = y;
    }
    return positions;
  }

 private:
  void add_axes(const Vector& amounts, Vector& values, Vector& scratch) const {
    const Index count = amounts.size();
    if (count == 0) return;
    scratch.resize(size() + count);
    double* along = scratch.data() + size();
    backward_.multiply(values.data(), along);
    for (Index k = 0; k < count; ++k) along[k] *= amounts[k];
    forward_.multiply(along, scratch.data());
    values += scratch.head(size());
  }

  Matrix matrix_;  // A, or the axes.
  PaddedMatrix forward_, backward_;
  Vector scale_, stretch_;
};

// A density seen in whitened coordinates. It borrows both of its parts.
template <class Density>
class Whitened {
 public:
  Whitened(Density& density, const Whitening& whitening)
      : density_(density), whitening_(whitening), position_(size()), gradient_(size()) {}

  Index size() const { return whitening_.size(); }

  double operator()(const Vector& y, Vector& whitened_gradient) {
    whitening_.to_position(y, position_, scratch_);
    const double value = density_(position_, gradient_);
    whitening_.to_whitened_gradient(gradient_, whitened_gradient, scratch_);
    return value;
  }

 private:
  Density& density_;
  const Whitening& whitening_;
  Vector position_, gradient_, scratch_;
};

}  // namespace rhobar

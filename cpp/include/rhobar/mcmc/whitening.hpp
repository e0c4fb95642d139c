// The affine map x = centre + A y under which a density looks like a standard normal in y.
// This is the metric of Hamiltonian Monte Carlo, and the optimiser's preconditioner.
#pragma once

#include <functional>

#include "rhobar/numeric/padded_matrix.hpp"

namespace rhobar {

class Whitening {
 public:
  // Up to this size A is dense. Past it, A = diag(scale) (1 + axes diag(stretch) axesᵀ) with a few
  // orthonormal axes, which takes memory in proportion to the size.
  static constexpr Index kLargestDense = 128;

  Vector centre;

  Whitening(Vector middle, double width) : centre(std::move(middle)) {
    if (is_dense()) {
      Matrix diagonal = Matrix::Zero(size(), size());
      for (Index i = 0; i < size(); ++i) diagonal(i, i) = width;
      set_matrix(diagonal);
    } else {
      set_scale(Vector::Constant(size(), width));
    }
  }

  Index size() const { return centre.size(); }
  bool is_dense() const { return size() <= kLargestDense; }
  const Matrix& matrix() const { return matrix_; }
  const Vector& scale() const { return scale_; }
  const Vector& stretch() const { return stretch_; }

  // The entries are rounded to floats. Any linear map is a valid metric, so nothing is lost.
  void set_matrix(const Matrix& matrix) {
    matrix_ = matrix;
    for (Index k = 0; k < matrix_.size(); ++k) matrix_(k) = static_cast<float>(matrix_(k));
    forward_ = PaddedMatrix<float>(matrix_);
    if (is_dense()) backward_ = PaddedMatrix<float>(transposed(matrix_));
  }

  void set_scale(const Vector& scale, const Matrix& axes = {}, const Vector& stretch = {}) {
    scale_ = scale;
    stretch_ = stretch;
    set_matrix(axes);
  }

  // `scratch` saves an allocation in the leapfrog. Whitened vectors may be padded at the end.
  void to_position(const Vector& y, Vector& x, Vector& scratch) const {
    x.resize(size());
    if (is_dense()) {
      forward_.multiply(y.data(), x.data());
      lanewise(x, [](Lanes shift, Lanes middle) { return middle + shift; }, x, centre);
    } else {
      std::copy_n(y.data(), size(), x.data());
      add_axes(x, scratch);
      lanewise(
          x, [](Lanes shift, Lanes middle, Lanes width) { return middle + width * shift; }, x,
          centre, scale_);
    }
  }

  Vector to_position(const Vector& y) const {
    Vector x, scratch;
    to_position(y, x, scratch);
    return x;
  }

  // Aᵀ gradient.
  void to_whitened_gradient(const Vector& gradient, Vector& whitened, Vector& scratch) const {
    if (is_dense()) return backward_.multiply(gradient.data(), whitened.data());
    lanewise(whitened, std::multiplies<>(), scale_, gradient);
    add_axes(whitened, scratch);
  }

 private:
  // Sets the first size() entries of `result` to a function of those of the operands.
  template <class Function, class... Operands>
  void lanewise(Vector& result, Function function, const Operands&... operands) const {
    for (Index i = 0, end = size(); i < end; i += kLanes) {
      function(Lanes::load_first(end - i, operands.data() + i)...)
          .store_first(end - i, result.data() + i);
    }
  }

  void add_axes(Vector& values, Vector& scratch) const {
    const Index count = stretch_.size();
    if (count == 0) return;
    scratch.resize(size() + count);
    double* along = scratch.data() + size();
    forward_.multiply_transposed(values.data(), along);
    for (Index k = 0; k < count; ++k) along[k] *= stretch_[k];
    forward_.multiply(along, scratch.data());
    lanewise(values, std::plus<>(), values, scratch);
  }

  Matrix matrix_;  // A, or the axes.
  PaddedMatrix<float> forward_, backward_;
  Vector scale_, stretch_;
};

// A density seen in whitened coordinates. It borrows both of its parts.
template <class Density>
class Whitened {
 public:
  Whitened(Density& density, const Whitening& whitening)
      : density_(density), whitening_(whitening), position_(size()), gradient_(size()) {}

  Index size() const { return whitening_.size(); }

  RHOBAR_HOT double operator()(const Vector& y, Vector& whitened_gradient) {
    whitening_.to_position(y, position_, scratch_);
    const double value = density_(position_, gradient_);
    whitening_.to_whitened_gradient(gradient_, whitened_gradient, scratch_);
    return value;
  }

  void write_last_row(double* row) const { density_.write_last_row(row); }

 private:
  Density& density_;
  const Whitening& whitening_;
  Vector position_, gradient_, scratch_;
};

}  // namespace rhobar

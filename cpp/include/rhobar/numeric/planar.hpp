// Small complex matrices with separate real and imaginary planes, and their products.
// Eigen's general product spends most of its time packing at these sizes, and cannot skip the
// zeros of a triangular factor together with the unwanted half of a Hermitian result.
#pragma once

#include <algorithm>

#include "rhobar/numeric/lanes.hpp"

namespace rhobar {

// Column-major. The padding stays zero.
class Planar {
 public:
  static constexpr Index kColumnsAtOnce = 4;

  Planar(Index rows, Index columns)
      : size_(rows),
        columns_(columns),
        stride_(round_up(rows, kLanes)),
        plane_(stride_ * round_up(columns, kColumnsAtOnce)),
        values_(Vector::Zero(2 * plane_)) {}

  explicit Planar(Index size = 0) : Planar(size, size) {}

  explicit Planar(const ComplexMatrix& source) : Planar(source.rows()) {
    for (Index j = 0; j < size_; ++j) {
      for (Index i = 0; i < size_; ++i) set(i, j, source(i, j));
    }
  }

  Index size() const { return size_; }
  Index columns() const { return columns_; }
  Index stride() const { return stride_; }
  Index real_offset(Index i, Index j) const { return j * stride_ + i; }
  Index imag_offset(Index i, Index j) const { return plane_ + j * stride_ + i; }
  Vector& values() { return values_; }
  const Vector& values() const { return values_; }

  double& real(Index i, Index j) { return values_[real_offset(i, j)]; }
  double& imag(Index i, Index j) { return values_[imag_offset(i, j)]; }
  const double& real(Index i, Index j) const { return values_.data()[real_offset(i, j)]; }
  const double& imag(Index i, Index j) const { return values_.data()[imag_offset(i, j)]; }
  Complex operator()(Index i, Index j) const { return {real(i, j), imag(i, j)}; }
  void set(Index i, Index j, Complex value) {
    real(i, j) = value.real();
    imag(i, j) = value.imag();
  }

  Planar& operator+=(const Planar& other) {
    for (Index k = 0; k < values_.size(); k += kLanes) {
      lanes_at(values_.data() + k) += lanes_at(other.values_.data() + k);
    }
    return *this;
  }

  ComplexMatrix matrix() const {
    ComplexMatrix result(size_, columns_);
    for (Index j = 0; j < columns_; ++j) {
      for (Index i = 0; i < size_; ++i) result(i, j) = (*this)(i, j);
    }
    return result;
  }

  // The Hermitian matrix whose lower triangle this holds.
  ComplexMatrix hermitian() const {
    ComplexMatrix result = matrix();
    for (Index j = 0; j < size_; ++j) {
      result(j, j) = real(j, j);
      for (Index i = j + 1; i < size_; ++i) result(j, i) = std::conj(result(i, j));
    }
    return result;
  }

  Planar adjoint() const {
    Planar result(columns_, size_);
    write_adjoint(result);
    return result;
  }

  void write_adjoint(Planar& result) const {
    for (Index j = 0; j < columns_; ++j) {
      for (Index i = 0; i < size_; ++i) result.set(j, i, std::conj((*this)(i, j)));
    }
  }

 private:
  Index size_, columns_, stride_, plane_;
  Vector values_;
};

enum class RightFactor { kFull, kLower, kAdjoint };
// With kLower, entries above the diagonal of the result are not to be read.
enum class Wanted { kAll, kLower };

template <RightFactor kRight, Wanted kWanted>
RHOBAR_HOT void multiply(const Planar& left, const Planar& right, Planar& result) {
  constexpr Index kColumns = Planar::kColumnsAtOnce;
  const Index size = left.size(), inner = left.columns(), columns = result.columns();
  for (Index j = 0; j < columns; j += kColumns) {
    for (Index i = kWanted == Wanted::kLower ? j / kLanes * kLanes : 0; i < size; i += kLanes) {
      Lanes re0 = 0, re1 = re0, re2 = re0, re3 = re0;
      Lanes im0 = re0, im1 = re0, im2 = re0, im3 = re0;
      for (Index k = kRight == RightFactor::kLower ? j : 0; k < inner; ++k) {
        const Lanes left_re = lanes_at(&left.real(i, k)), left_im = lanes_at(&left.imag(i, k));
        const auto add = [&](Index column, Lanes& re, Lanes& im) {
          constexpr bool kAdjoint = kRight == RightFactor::kAdjoint;
          const double right_re = kAdjoint ? right.real(column, k) : right.real(k, column);
          const double right_im = kAdjoint ? right.imag(column, k) : right.imag(k, column);
          re += left_re * right_re;
          im += left_im * right_re;
          if constexpr (kAdjoint) {
            re += left_im * right_im;
            im -= left_re * right_im;
          } else {
            re -= left_im * right_im;
            im += left_re * right_im;
          }
        };
        add(j, re0, im0);
        add(j + 1, re1, im1);
        add(j + 2, re2, im2);
        add(j + 3, re3, im3);
      }
      const auto store = [&](Index column, const Lanes& re, const Lanes& im) {
        lanes_at(&result.real(i, column)) = re;
        lanes_at(&result.imag(i, column)) = im;
      };
      store(j, re0, im0);
      store(j + 1, re1, im1);
      store(j + 2, re2, im2);
      store(j + 3, re3, im3);
    }
  }
}

inline Planar operator*(const Planar& left, const Planar& right) {
  Planar result(left.size(), right.columns());
  multiply<RightFactor::kFull, Wanted::kAll>(left, right, result);
  return result;
}

// A Cholesky factor that also exists for singular states: a column with no pivot stays zero.
inline ComplexMatrix semidefinite_cholesky(const ComplexMatrix& rho) {
  const Index dimension = rho.rows();
  ComplexMatrix factor = ComplexMatrix::Zero(dimension, dimension);
  for (Index j = 0; j < dimension; ++j) {
    for (Index i = j; i < dimension; ++i) {
      Complex entry = rho(i, j);
      for (Index k = 0; k < j; ++k) entry -= factor(i, k) * std::conj(factor(j, k));
      if (i == j && !(entry.real() > 1e-15 * rho(j, j).real())) break;
      factor(i, j) = i == j ? std::sqrt(entry.real()) : entry / factor(j, j).real();
    }
  }
  return factor;
}

// (1 − share) ρ + share × the maximally mixed state.
inline ComplexMatrix depolarised(ComplexMatrix rho, double share) {
  for (Index k = 0; k < rho.size(); ++k) rho(k) *= 1 - share;
  for (Index i = 0; i < rho.rows(); ++i) rho(i, i) += share / rho.rows();
  return rho;
}

inline double purity(const ComplexMatrix& rho) {
  double sum = 0;
  for (Index k = 0; k < rho.size(); ++k) sum += std::norm(rho(k));
  return sum;
}

inline ComplexMatrix identity_matrix(Index dimension) {
  ComplexMatrix result = Planar(dimension).matrix();
  for (Index i = 0; i < dimension; ++i) result(i, i) = 1;
  return result;
}

inline ComplexMatrix maximally_mixed(Index dimension) {
  return depolarised(Planar(dimension).matrix(), 1);
}

}  // namespace rhobar

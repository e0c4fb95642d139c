// A chart in which the data's ridges are straight. It is linear in each party's own state and
// in the correlations left after the product of those states is taken away. Counts pin such
// quantities, so what they leave free is flat here, where a Cholesky chart bends it.
// The Jacobian is 1, and the price is a hard wall where ρ stops being positive.
#pragma once

#include <utility>

#include "rhobar/numeric/planar.hpp"
#include "rhobar/state/packing.hpp"

namespace rhobar {

class CumulantChart {
 public:
  // With a single party the chart is plainly linear in ρ.
  explicit CumulantChart(std::vector<Index> dimensions)
      : dimensions_(std::move(dimensions)),
        dimension_(product_of(dimensions_)),
        digits_(std::ssize(dimensions_), dimension_),
        matrix_(dimension_, dimension_),
        factor_(dimension_, dimension_),
        state_(dimension_) {
    Index stride = dimension_;
    for (Index party = 0; party < digits_.rows(); ++party) {
      const Index local = dimensions_[party];
      strides_.push_back(stride /= local);
      marginals_.emplace_back(local, local);
      for (Index i = 0; i < dimension_; ++i) digits_(party, i) = i / stride % local;
    }
  }

  Index size() const { return dimension_ * dimension_ - 1; }
  const Planar& state() const { return state_; }
  double log_determinant() const { return log_determinant_; }

  // The coordinates are a packed matrix less its last entry. Returns whether ρ is positive.
  bool set_coordinates(const double* x) {
    double last = 1;
    for (Index j = 0; j + 1 < dimension_; ++j) {
      matrix_(j, j) = x[packed_real(j, j, dimension_)];
      last -= matrix_(j, j).real();
      for (Index i = j + 1; i < dimension_; ++i) matrix_(i, j) = packed_entry(x, i, j, dimension_);
    }
    matrix_(dimension_ - 1, dimension_ - 1) = last;
    add_product(1);
    for (Index j = 0; j < dimension_; ++j) {
      for (Index i = j; i < dimension_; ++i) state_.set(i, j, matrix_(i, j));
    }
    return factorise();
  }

  Vector coordinates_of(const ComplexMatrix& rho) {
    matrix_ = rho;
    add_product(-1);
    Vector packed(size() + 1);
    pack_state(matrix_, dimension_, packed.data());
    return segment(packed, 0, size());
  }

  // How far the purity exceeds that of the product of the marginals.
  double correlation(const ComplexMatrix& rho) {
    matrix_ = rho;
    update_marginals();
    double product = 1;
    for (const ComplexMatrix& marginal : marginals_) product *= purity(marginal);
    return purity(rho) - product;
  }

 private:
  void update_marginals() {
    for (Index party = 0; party < digits_.rows(); ++party) {
      ComplexMatrix& marginal = marginals_[party];
      marginal.setZero();
      for (Index i = 0; i < dimension_; ++i) {
        const Index row = digits_(party, i);
        for (Index column = 0; column <= row; ++column) {
          marginal(row, column) += matrix_(i, i - (row - column) * strides_[party]);
          if (column < row) marginal(column, row) = std::conj(marginal(row, column));
        }
      }
    }
  }

  // Adds the part of the product of the marginals that is not linear in them. That part has no
  // marginals of its own, so the opposite sign undoes it.
  void add_product(double sign) {
    update_marginals();
    const Index parties = digits_.rows();
    if (parties == 1) return;
    for (Index j = 0; j < dimension_; ++j) {
      for (Index i = j; i < dimension_; ++i) {
        Complex product = 1, linear = i == j ? 1.0 - parties : 0.0;
        for (Index party = 0; party < parties; ++party) {
          const Index row = digits_(party, i), column = digits_(party, j);
          const Complex entry = marginals_[party](row, column);
          product *= entry;
          if (i - j == (row - column) * strides_[party]) {
            linear += static_cast<double>(dimensions_[party]) * entry;
          }
        }
        matrix_(i, j) += sign * (product - linear / static_cast<double>(dimension_));
      }
    }
  }

  // LDL†, stopping at the first pivot that is not positive: most proposals end here.
  bool factorise() {
    log_determinant_ = 0;
    for (Index j = 0; j < dimension_; ++j) {
      for (Index i = j; i < dimension_; ++i) {
        Complex entry = matrix_(i, j);
        for (Index k = 0; k < j; ++k) entry -= factor_(i, k) * factor_(k, j);
        factor_(i, j) = entry;
      }
      const double pivot = factor_(j, j).real();
      if (!(pivot > 0)) return false;
      for (Index i = j + 1; i < dimension_; ++i) factor_(j, i) = std::conj(factor_(i, j)) / pivot;
      log_determinant_ += std::log(pivot);
    }
    return true;
  }

  std::vector<Index> dimensions_, strides_;
  Index dimension_;
  Eigen::Matrix<Index, Eigen::Dynamic, Eigen::Dynamic> digits_;
  std::vector<ComplexMatrix> marginals_;
  ComplexMatrix matrix_, factor_;
  Planar state_;
  double log_determinant_ = 0;
};

}  // namespace rhobar

// A traceless matrix on one party, applied to a ket. The matrix is given with any trace, which is
// taken away. Its rows follow each other, with all real parts first.
#pragma once

#include "rhobar/numeric/types.hpp"

namespace rhobar {

class LocalAction {
 public:
  // `stride` is that of the party's index in the ket, whose imaginary parts follow its real ones.
  LocalAction(const double* matrix, Index size, Index stride, const double* ket, Index dimension)
      : matrix_(matrix),
        ket_(ket),
        size_(size),
        stride_(stride),
        d_(dimension),
        mean_(mean_diagonal(matrix)) {}

  // Adds to the result.
  void apply(double* real, double* imag) const {
    for_each_entry([&](Index, double re, double im, auto for_each_pair) {
      for_each_pair([&](Index i, Index j) {
        real[i] += re * ket_[j] - im * ket_[d_ + j];
        imag[i] += re * ket_[d_ + j] + im * ket_[j];
      });
    });
  }

  // From the slope in the result. Writes that in the matrix, and adds to that in the ket.
  void pull_back(const double* real, const double* imag, double* by_matrix, double* by_ket) const {
    const Index plane = size_ * size_;
    for_each_entry([&](Index k, double re, double im, auto for_each_pair) {
      double by_re = 0, by_im = 0;
      for_each_pair([&](Index i, Index j) {
        by_re += real[i] * ket_[j] + imag[i] * ket_[d_ + j];
        by_im += imag[i] * ket_[j] - real[i] * ket_[d_ + j];
        by_ket[j] += re * real[i] + im * imag[i];
        by_ket[d_ + j] += re * imag[i] - im * real[i];
      });
      by_matrix[k] = by_re;
      by_matrix[plane + k] = by_im;
    });
    const Complex excess = mean_diagonal(by_matrix);
    for (Index k = 0; k < plane; k += size_ + 1) {
      by_matrix[k] -= excess.real();
      by_matrix[plane + k] -= excess.imag();
    }
  }

 private:
  Complex mean_diagonal(const double* matrix) const {
    Complex sum = 0;
    for (Index k = 0, plane = size_ * size_; k < plane; k += size_ + 1)
      sum += Complex(matrix[k], matrix[plane + k]);
    return sum * (1.0 / size_);
  }

  // The last argument loops over the places in the result and the ket that the entry joins.
  template <class Visit>
  void for_each_entry(Visit visit) const {
    for (Index a = 0, k = 0; a < size_; ++a) {
      for (Index b = 0; b < size_; ++b, ++k) {
        const Complex entry =
            Complex(matrix_[k], matrix_[size_ * size_ + k]) - (a == b ? mean_ : 0);
        visit(k, entry.real(), entry.imag(), [&](auto join) {
          for (Index outer = 0; outer < d_; outer += size_ * stride_) {
            for (Index i = outer; i < outer + stride_; ++i) join(i + a * stride_, i + b * stride_);
          }
        });
      }
    }
  }

  const double *matrix_, *ket_;
  Index size_, stride_, d_;
  Complex mean_;
};

}  // namespace rhobar

// Eigenvalues and eigenvectors of Hermitian matrices. The spectral priors need them at every
// gradient, so this works on whole registers and allocates nothing: Householder's reduction to a
// real tridiagonal matrix, then implicit QR steps (Golub and Van Loan, section 8.3).
#pragma once

#include "rhobar/numeric/planar.hpp"

namespace rhobar {

class HermitianSpectrum {
 public:
  explicit HermitianSpectrum(Index size)
      : size_(size),
        matrix_(size),
        basis_(size),
        work_(std::max<Index>(size, 2)),
        diagonal_(size),
        below_(size - 1) {}

  // Reads the lower triangle.
  RHOBAR_HOT void compute(const Planar& lower, bool with_vectors) {
    basis_.values().setZero();
    for (Index j = 0; j < size_; ++j) {
      basis_.real(j, j) = 1;
      for (Index i = j; i < size_; ++i) {
        matrix_.set(j, i, std::conj(lower(i, j)));
        matrix_.set(i, j, i == j ? lower.real(i, j) : lower(i, j));
      }
    }
    for (Index k = 0; k + 2 < size_; ++k) reflect(k, with_vectors);

    // A phase on each basis vector makes the tridiagonal matrix real.
    Complex phase = 1;
    for (Index k = 0; k < size_; ++k) {
      diagonal_[k] = matrix_.real(k, k);
      for (Index i = 0; with_vectors && i < size_; ++i) basis_.set(i, k, phase * basis_(i, k));
      if (k + 1 == size_) break;
      below_[k] = std::sqrt(std::norm(matrix_(k + 1, k)));
      if (below_[k] > 0) phase *= matrix_(k + 1, k) / below_[k];
    }
    diagonalise(with_vectors);
    sort(with_vectors);
  }

  const Vector& values() const { return diagonal_; }  // Ascending.
  const Planar& vectors() const { return basis_; }

 private:
  static constexpr Index kNormal = 0, kImage = 1;  // Columns of `work_`.

  // Householder's 1 − vv†, which clears column k below the subdiagonal.
  void reflect(Index k, bool with_vectors) {
    double squared = 0;
    for (Index i = k + 2; i < size_; ++i) squared += std::norm(matrix_(i, k));
    if (!(squared > 1e-290)) return;
    const Complex head = matrix_(k + 1, k);
    const double head_size = std::sqrt(std::norm(head)),
                 length = std::sqrt(squared + std::norm(head));
    const Complex target = -length * (head_size > 0 ? head / head_size : 1);
    const double scale = 1 / std::sqrt(length * (length + head_size));
    for (Index i = 0; i < size_; ++i) work_.set(i, kNormal, i > k ? scale * matrix_(i, k) : 0);
    work_.set(k + 1, kNormal, scale * (head - target));

    const Index top = (k + 1) / kLanes * kLanes;
    apply_to_normal(matrix_, top, k + 1);
    double half = 0;
    for (Index i = k + 1; i < size_; ++i) {
      half += 0.5 * (std::conj(work_(i, kNormal)) * work_(i, kImage)).real();
    }
    for (Index i = top; i < size_; ++i) {
      work_.set(i, kImage, i > k ? work_(i, kImage) - half * work_(i, kNormal) : 0);
    }
    subtract_outer(matrix_, kNormal, kImage, top, k + 1);
    subtract_outer(matrix_, kImage, kNormal, top, k + 1);
    matrix_.set(k + 1, k, target);
    if (!with_vectors) return;
    apply_to_normal(basis_, 0, k + 1);
    subtract_outer(basis_, kImage, kNormal, 0, k + 1);
  }

  void apply_to_normal(const Planar& matrix, Index first_row, Index first_column) {
    for (Index i = first_row; i < size_; i += kLanes) {
      Lanes re = 0, im = re, re_cross = re, im_cross = re;
      for (Index j = first_column; j < size_; ++j) {
        re += lanes_at(&matrix.real(i, j)) * work_.real(j, kNormal);
        im += lanes_at(&matrix.imag(i, j)) * work_.real(j, kNormal);
        re_cross += lanes_at(&matrix.imag(i, j)) * work_.imag(j, kNormal);
        im_cross += lanes_at(&matrix.real(i, j)) * work_.imag(j, kNormal);
      }
      lanes_at(&work_.real(i, kImage)) = re - re_cross;
      lanes_at(&work_.imag(i, kImage)) = im + im_cross;
    }
  }

  // matrix −= left right†.
  void subtract_outer(Planar& matrix, Index left, Index right, Index first_row,
                      Index first_column) {
    const Index size = size_, stride = matrix.stride();
    const double *right_re = &work_.real(0, right), *right_im = &work_.imag(0, right);
    for (Index i = first_row; i < size; i += kLanes) {
      const Lanes re = lanes_at(&work_.real(i, left)), im = lanes_at(&work_.imag(i, left));
      double *out_re = &matrix.real(i, 0), *out_im = &matrix.imag(i, 0);
      for (Index j = first_column; j < size; ++j) {
        lanes_at(out_re + j * stride) -= re * right_re[j] + im * right_im[j];
        lanes_at(out_im + j * stride) -= im * right_re[j] - re * right_im[j];
      }
    }
  }

  // Rotates basis_ along with the tridiagonal matrix.
  void diagonalise(bool with_vectors) {
    const auto is_split = [&](Index k) {
      const double beside = std::abs(diagonal_[k]) + std::abs(diagonal_[k + 1]);
      return !(std::abs(below_[k]) > 2.2e-16 * beside + 1e-150);
    };
    for (Index last = size_ - 1, steps = 0; last > 0 && steps < 30 * size_;) {
      Index first = last;
      while (first > 0 && !is_split(first - 1)) --first;
      if (first == last) {
        --last;
      } else {
        chase_bulge(first, last, with_vectors);
        ++steps;
      }
    }
  }

  // One QR step with Wilkinson's shift.
  void chase_bulge(Index first, Index last, bool with_vectors) {
    double *d = diagonal_.data(), *e = below_.data();
    const double gap = 0.5 * (d[last - 1] - d[last]), square = e[last - 1] * e[last - 1];
    const double shift =
        d[last] - square / (gap + std::copysign(std::sqrt(gap * gap + square), gap));
    double kept = d[first] - shift, bulge = e[first];
    for (Index k = first; k < last; ++k) {
      const double length = std::sqrt(kept * kept + bulge * bulge);
      if (!(length > 0)) return;
      const double c = kept / length, s = bulge / length;
      if (k > first) e[k - 1] = length;
      const double moved = s * (d[k + 1] - d[k]) + 2 * c * e[k];
      d[k] += s * moved;
      d[k + 1] -= s * moved;
      kept = e[k] = c * moved - e[k];
      if (k + 1 < last) {
        bulge = s * e[k + 1];
        e[k + 1] *= c;
      }
      if (!with_vectors) continue;
      for (double* column : {&basis_.real(0, k), &basis_.imag(0, k)}) {
        for (Index i = 0, stride = basis_.stride(); i < stride; i += kLanes) {
          const Lanes left = lanes_at(column + i), right = lanes_at(column + stride + i);
          lanes_at(column + i) = c * left + s * right;
          lanes_at(column + stride + i) = c * right - s * left;
        }
      }
    }
  }

  void sort(bool with_vectors) {
    for (Index j = 0; j < size_; ++j) {
      const Index least =
          std::min_element(&diagonal_[j], diagonal_.data() + size_) - diagonal_.data();
      std::swap(diagonal_[j], diagonal_[least]);
      for (Index i = 0; with_vectors && i < size_; i += kLanes) {
        std::swap(lanes_at(&basis_.real(i, j)), lanes_at(&basis_.real(i, least)));
        std::swap(lanes_at(&basis_.imag(i, j)), lanes_at(&basis_.imag(i, least)));
      }
    }
  }

  Index size_;
  Planar matrix_, basis_, work_;
  Vector diagonal_, below_;
};

}  // namespace rhobar

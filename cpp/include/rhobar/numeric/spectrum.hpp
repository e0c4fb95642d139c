// Eigenvalues and eigenvectors of Hermitian matrices. The spectral priors need them at every
// gradient, so the reduction to real tridiagonal form works on whole registers and allocates
// nothing; Eigen then solves the tridiagonal problem.
#pragma once

#include <Eigen/Eigenvalues>

#include "rhobar/numeric/planar.hpp"

namespace rhobar {

class HermitianSpectrum {
 public:
  explicit HermitianSpectrum(Index size)
      : size_(size),
        matrix_(size),
        basis_(size),
        rotation_(size),
        vectors_(size),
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

    // A phase on each basis vector makes the tridiagonal matrix real. Eigen's solver expects
    // entries of order one.
    Complex phase = 1;
    for (Index k = 0; k < size_; ++k) {
      diagonal_[k] = matrix_.real(k, k);
      phases_[k] = phase;
      if (k + 1 == size_) break;
      below_[k] = std::sqrt(std::norm(matrix_(k + 1, k)));
      if (below_[k] > 0) phase *= matrix_(k + 1, k) / below_[k];
    }
    const double scale = diagonal_.cwiseAbs().maxCoeff() + below_.sum() + 1e-300;
    diagonal_ /= scale;
    below_ /= scale;
    solver_.computeFromTridiagonal(
        diagonal_, below_, with_vectors ? Eigen::ComputeEigenvectors : Eigen::EigenvaluesOnly);
    values_ = scale * solver_.eigenvalues();
    if (!with_vectors) return;
    for (Index j = 0; j < size_; ++j) {
      for (Index i = 0; i < size_; ++i)
        rotation_.set(i, j, phases_[i] * solver_.eigenvectors()(i, j));
    }
    multiply<RightFactor::kFull, Wanted::kAll>(basis_, rotation_, vectors_);
  }

  const Vector& values() const { return values_; }  // Ascending.
  const Planar& vectors() const { return vectors_; }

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

  Index size_;
  Planar matrix_, basis_, rotation_, vectors_, work_;
  Vector diagonal_, below_, values_;
  std::vector<Complex> phases_ = std::vector<Complex>(size_);
  Eigen::SelfAdjointEigenSolver<Matrix> solver_;
};

}  // namespace rhobar

// Refines a whitening from draws and their gradients. The best Gaussian in the sense of Fisher
// divergence has the geometric mean of cov(x) and cov(gradient)⁻¹ as its covariance, as nutpie
// uses. That is exact for a Gaussian from very few draws, however correlated they are.
#pragma once

#include "rhobar/mcmc/whitening.hpp"
#include "rhobar/numeric/dense.hpp"

namespace rhobar {

inline Matrix scale_columns(Matrix matrix, const Vector& factors) {
  for (Index j = 0; j < matrix.cols(); ++j) matrix.col(j) *= factors[j];
  return matrix;
}

inline Matrix scale_rows(Matrix matrix, const Vector& factors) {
  for (Index j = 0; j < matrix.cols(); ++j) {
    for (Index i = 0; i < matrix.rows(); ++i) matrix(i, j) *= factors[i];
  }
  return matrix;
}

// Returns the mean column.
inline Vector subtract_mean(Matrix& columns) {
  Vector mean = Vector::Zero(columns.rows());
  for (Index j = 0; j < columns.cols(); ++j) mean += columns.col(j);
  mean /= static_cast<double>(columns.cols());
  columns.colwise() -= mean;
  return mean;
}

// The inverse of Whitening::to_position, for each column.
inline Matrix to_whitened(const Whitening& whitening, Matrix positions) {
  positions.colwise() -= whitening.centre;
  const Matrix& matrix = whitening.matrix();
  if (whitening.is_dense()) return product(inverse(matrix), positions);
  positions = scale_rows(positions, whitening.scale().cwiseInverse());
  Vector shrink = whitening.stretch();
  if (shrink.size() == 0) return positions;
  for (Index k = 0; k < shrink.size(); ++k) shrink[k] /= -(1 + shrink[k]);
  return positions + product(matrix, scale_rows(transposed_product(matrix, positions), shrink));
}

namespace detail {

// F with F Fᵀ the geometric mean, or NaN. The rows are centred, and roughly white: `pseudo_draws`
// of a standard normal are mixed in, so that directions that the draws miss stay as they were.
inline Matrix geometric_mean_factor(const Matrix& positions, const Matrix& gradients,
                                    double pseudo_draws) {
  Matrix spread = gram(positions), steepness = gram(gradients);
  spread.diagonal().array() += pseudo_draws;
  steepness.diagonal().array() += pseudo_draws;
  const std::optional<Matrix> lower = cholesky(steepness);
  if (!lower) return Matrix::Constant(spread.rows(), spread.cols(), kNaN);
  const Matrix upper = transposed(*lower);
  const Spectrum inner = spectrum_of(product(upper, product(spread, *lower)));
  return product(inverse(upper),
                 scale_columns(inner.vectors, inner.values.cwiseSqrt().cwiseSqrt()));
}

// An orthonormal basis for the span of the columns, less its negligible directions.
inline Matrix orthonormal(const Matrix& columns) {
  const Spectrum overlaps = spectrum_of(column_gram(columns));
  Index kept = 1;
  while (kept < columns.cols() &&
         overlaps.values.tail(kept + 1)[0] > 1e-10 * overlaps.values.sum()) {
    ++kept;
  }
  return product(columns, scale_columns(overlaps.vectors.rightCols(kept),
                                        overlaps.values.tail(kept).cwiseSqrt().cwiseInverse()));
}

// Spans about the `count` directions in which the columns vary most, by subspace iteration.
inline Matrix leading_span(const Matrix& columns, Index count) {
  const Matrix rows = transposed(columns);
  Matrix span(columns.rows(), count);
  for (Index j = 0; j < count; ++j) span.col(j) = columns.col(j * (columns.cols() / count));
  for (int pass = 0; pass < 3; ++pass) span = orthonormal(product(columns, product(rows, span)));
  return span;
}

// Keeps the few directions that `scale` leaves much too narrow or too wide.
inline void fit_axes(const Vector& scale, Matrix positions, Matrix gradients,
                     Whitening& whitening) {
  constexpr Index kMostAxes = 48;
  constexpr double kLeastStretch = 1.5;
  positions = scale_rows(std::move(positions), scale.cwiseInverse());
  gradients = scale_rows(std::move(gradients), scale);
  const Index count = std::min(kMostAxes, positions.cols() / 4);
  const Matrix narrow = leading_span(gradients, count), wide = leading_span(positions, count / 2);
  Matrix span(scale.size(), narrow.cols() + wide.cols());
  span.leftCols(narrow.cols()) = narrow;
  span.rightCols(wide.cols()) = wide;
  span = orthonormal(span);
  const Spectrum spread = spectrum_of(gram(geometric_mean_factor(
      transposed_product(span, positions), transposed_product(span, gradients), 1)));
  Matrix axes = product(span, spread.vectors);
  Vector stretch(axes.cols());
  Index kept = 0;
  for (Index i = 0; i < axes.cols(); ++i) {
    const double width = std::sqrt(spread.values[i]);
    if (!(width > kLeastStretch || (width > 0 && width < 1 / kLeastStretch))) continue;
    axes.col(kept) = axes.col(i);
    stretch[kept++] = width - 1;
  }
  whitening.set_scale(scale, axes.leftCols(kept), stretch.head(kept));
}

inline double largest_change(const Vector& ratios) {
  if (!std::isfinite(ratios.sum()) || !(ratios.minCoeff() > 0)) return kNaN;
  return std::max(ratios.maxCoeff(), 1 / ratios.minCoeff());
}

}  // namespace detail

// The columns are draws and their gradients, in the density's own coordinates. Returns the
// largest factor by which a direction changed its width, or 1 where the draws are of no use.
inline double refine(Whitening& whitening, Matrix positions, Matrix gradients) {
  const Vector mean = subtract_mean(positions);
  subtract_mean(gradients);
  double change;
  if (whitening.is_dense()) {
    const Matrix& old = whitening.matrix();
    const Matrix factor = detail::geometric_mean_factor(product(inverse(old), positions),
                                                        transposed_product(old, gradients), 5);
    change = detail::largest_change(spectrum_of(gram(factor), false).values.cwiseSqrt());
    if (std::isnan(change)) return 1;
    // Any root of the covariance serves, and a triangular one is half the work.
    const Matrix root = product(old, factor);
    whitening.set_matrix(cholesky(gram(root)).value_or(root));
  } else {
    Vector spread = Vector::Zero(mean.size()), steepness = spread;
    for (Index j = 0; j < positions.cols(); ++j) {
      spread += positions.col(j).cwiseAbs2();
      steepness += gradients.col(j).cwiseAbs2();
    }
    const Vector scale = spread.cwiseQuotient(steepness).cwiseSqrt().cwiseSqrt();
    change = detail::largest_change(scale.cwiseQuotient(whitening.scale()));
    if (std::isnan(change)) return 1;
    detail::fit_axes(scale, std::move(positions), std::move(gradients), whitening);
  }
  whitening.centre = mean;
  return change;
}

}  // namespace rhobar

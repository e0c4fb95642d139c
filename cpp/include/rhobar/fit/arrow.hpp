// The curvature of a fit, factorised. Given the apparatus, states do not touch each other, so the
// matrix is an arrow: a block for each state, and a border and a corner for what they share. The
// work is linear in the number of states. A vector holds each state's entries, then the shared.
#pragma once

#include "rhobar/numeric/dense.hpp"
#include "rhobar/numeric/lanes.hpp"

namespace rhobar {

struct StateBlock {
  Matrix own;
  Matrix border;       // Own × shared.
  Matrix constraints;  // Moves are orthogonal to these columns.
};

inline Matrix minus(Matrix left, const Matrix& right) {
  add_multiple(-1, right.data(), right.size(), left.data());
  return left;
}

inline Matrix as_column(const Vector& vector) {
  Matrix result(vector.size(), 1);
  std::copy_n(vector.data(), vector.size(), result.data());
  return result;
}

inline Vector as_vector(const Matrix& matrix) {
  Vector result(matrix.size());
  std::copy_n(matrix.data(), matrix.size(), result.data());
  return result;
}

inline Vector column_squares(const Matrix& matrix) {
  Vector result(matrix.cols());
  for (Index j = 0; j < matrix.cols(); ++j) {
    const double* column = matrix.data() + j * matrix.rows();
    result[j] = dot(column, column, matrix.rows());
  }
  return result;
}

// Of a matrix that is positive but for rounding, which a little more on the diagonal makes up for.
// One that is not finite gets a factor of NaN, and so does all that follows from it.
inline Matrix lower_factor(Matrix symmetric) {
  for (double jitter = 1e-14; jitter < 10; jitter *= 100) {
    for (Index i = 0; i < symmetric.rows(); ++i)
      symmetric(i, i) = std::abs(symmetric(i, i)) * (1 + jitter) + 1e-100;
    if (std::optional<Matrix> lower = cholesky(symmetric)) return std::move(*lower);
  }
  return Matrix::Constant(symmetric.rows(), symmetric.rows(), kNaN);
}

// Half the logarithm of the determinant, from these entries of a factor's diagonal.
inline double log_volume(const Matrix& lower, Index first, Index last) {
  double sum = 0;
  for (Index i = first; i < last; ++i) sum += std::log(lower(i, i));
  return sum;
}

class Arrow {
 public:
  Arrow(const std::vector<StateBlock>& states, Matrix shared) {
    for (const StateBlock& block : states) {
      Factor& factor = states_.emplace_back(Factor{lower_factor(block.own), {}, {}});
      const Matrix normals = solve_lower(factor.lower, block.constraints);
      const Matrix lengths = lower_factor(column_gram(normals));
      factor.normals = transposed(solve_lower(lengths, transposed(normals)));
      factor.border = factor.whiten(block.border);
      shared = minus(std::move(shared), column_gram(factor.border));
      first_shared_ += block.own.rows();
      freedom_ += block.own.rows() - normals.cols();
      state_volume_ += rhobar::log_volume(factor.lower, 0, block.own.rows()) +
                       rhobar::log_volume(lengths, 0, lengths.rows());
    }
    corner_ = lower_factor(std::move(shared));
  }

  Index size() const { return first_shared_ + corner_.rows(); }
  Index freedom() const { return freedom_ + corner_.rows(); }

  // Half the logarithm of the determinant, for the states and the first few shared unknowns.
  double log_volume(Index shared) const {
    return state_volume_ + rhobar::log_volume(corner_, 0, shared);
  }

  // W such that WᵀW = MᵀH⁻¹M.
  Matrix whiten(const Matrix& columns) const {
    const Index count = columns.cols();
    Matrix result(size(), count), rest = block_of(columns, first_shared_, 0, corner_.rows(), count);
    Index first = 0;
    for (const Factor& factor : states_) {
      const Matrix own = factor.whiten(block_of(columns, first, 0, factor.lower.rows(), count));
      rest = minus(std::move(rest), transposed_product(factor.border, own));
      set_block(result, first, 0, own);
      first += own.rows();
    }
    set_block(result, first, 0, solve_lower(corner_, rest));
    return result;
  }

  Vector solve(const Vector& slope) const {
    Matrix result = whiten(as_column(slope));
    const Matrix shared =
        solve_lower(corner_, block_of(result, first_shared_, 0, corner_.rows(), 1), true);
    set_block(result, first_shared_, 0, shared);
    Index first = 0;
    for (const Factor& factor : states_) {
      const Matrix own = block_of(result, first, 0, factor.lower.rows(), 1);
      set_block(result, first, 0,
                solve_lower(factor.lower, minus(own, product(factor.border, shared)), true));
      first += own.rows();
    }
    return as_vector(result);
  }

  // Of a run of the shared unknowns.
  Matrix covariance(Index first, Index count) const {
    const Index rest = corner_.rows() - first;
    return column_gram(solve_lower(block_of(corner_, first, first, rest, rest),
                                   block_of(unit_matrix(rest), 0, 0, rest, count)));
  }

 private:
  struct Factor {
    Matrix lower, normals, border;

    Matrix whiten(const Matrix& columns) const {
      const Matrix free = solve_lower(lower, columns);
      return minus(free, product(normals, transposed_product(normals, free)));
    }
  };

  std::vector<Factor> states_;
  Matrix corner_;
  Index first_shared_ = 0, freedom_ = 0;
  double state_volume_ = 0;
};

// slope · x − ½ x · curvature · x.
struct Quadratic {
  std::vector<StateBlock> states;
  Matrix shared;
  Vector slope;

  Arrow factorised() const { return {states, shared}; }
};

}  // namespace rhobar

// The dense kernels, against Eigen's plain product.
#pragma once

#include <rhobar/numeric/dense.hpp>
#include <rhobar/numeric/random.hpp>

#include "check.hpp"

inline void checks_dense_kernels() {
  using namespace rhobar;
  const auto same = [](const Matrix& left, const Matrix& right, const Matrix& expected) {
    return expected.rows() == left.rows() && expected.cols() == right.cols() &&
           (left.lazyProduct(right) - expected).norm() <= 1e-9 * expected.norm();
  };
  auto normal = [random = Random(4, 0)](Index rows, Index columns) mutable {
    Matrix result(rows, columns);
    random.fill_normal(result.data(), result.size());
    return result;
  };
  for (const Index rows : {0, 1, 7, 16, 41}) {
    for (const Index inner : {0, 3, 131}) {
      const Matrix left = normal(rows, inner), turned = transposed(left);
      check(same(left, turned, gram(left)) && same(turned, left, column_gram(left)), "Gram matrix");
      for (const Index columns : {0, 1, 13}) {
        const Matrix right = normal(inner, columns);
        check(same(left, right, product(left, right)), "product");
        check(same(left, right, transposed_product(turned, right)), "transposed product");
      }
    }
  }
  for (const Index size : {0, 1, 2, 7, 41}) {
    Matrix square = normal(size, size);
    if (size > 1) square(0, 0) = 0;  // So that it needs a pivot.
    check(same(square, inverse(square), Matrix::Identity(size, size)), "inverse");
    const Matrix positive = gram(square), lower = cholesky(positive).value();
    check(same(lower, transposed(lower), positive), "Cholesky factor");
    for (const Index columns : {0, 3}) {
      const Matrix right = normal(size, columns);
      check(same(lower, solve_lower(lower, right), right) &&
                same(transposed(lower), solve_lower(lower, right, true), right),
            "triangular solution");
    }
    const Matrix indefinite = square + transposed(square);
    const auto [values, vectors] = spectrum_of(indefinite);
    check(same(vectors * values.asDiagonal(), transposed(vectors), indefinite) &&
              std::is_sorted(values.data(), values.data() + size),
          "spectrum");
    if (size == 0) continue;
    check(!cholesky(-positive), "no factor of a negative matrix");
    for (const double bad : {kNaN, kInfinity}) {
      for (const Index column : {Index{0}, size - 1}) {
        Matrix spoiled = positive;
        spoiled(size - 1, column) = spoiled(column, size - 1) = bad;
        check(!cholesky(spoiled), "no factor of a matrix that is not finite");
      }
    }
  }
}

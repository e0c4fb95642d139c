// The dense kernels, against Eigen's product.
#pragma once

#include <rhobar/numeric/dense.hpp>
#include <rhobar/numeric/random.hpp>

#include "check.hpp"

inline void checks_dense_kernels() {
  using namespace rhobar;
  const auto same = [](const Matrix& left, const Matrix& right, const Matrix& expected) {
    return (left.lazyProduct(right) - expected).norm() < 1e-9 * expected.norm();
  };
  for (const Index size : {1, 2, 7, 19}) {
    Matrix square(size, size);
    Random(4, 0).fill_normal(square.data(), square.size());
    if (size > 1) square(0, 0) = 0;  // So that it needs a pivot.
    const Matrix wide = square.topRows((size + 1) / 2), positive = gram(square);
    check(same(wide, square, product(wide, square)), "product");
    check(same(square, inverse(square), Matrix::Identity(size, size)), "inverse");
    const Matrix lower = *cholesky(positive);
    check(same(lower, transposed(lower), positive) && !cholesky(-positive), "Cholesky factor");
    const Matrix indefinite = square + transposed(square);
    const auto [values, vectors] = spectrum_of(indefinite);
    check(same(vectors * values.asDiagonal(), transposed(vectors), indefinite) &&
              std::is_sorted(values.data(), values.data() + size),
          "spectrum");
  }
}

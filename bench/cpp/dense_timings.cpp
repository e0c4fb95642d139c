// Times our dense kernels and Eigen's, in the instruction set for which this file is compiled.
#include <Eigen/Eigenvalues>

#include "dense.hpp"
#include "rhobar/numeric/dense_product.hpp"
#include "rhobar/numeric/random.hpp"
#include "rhobar/numeric/spectrum.hpp"
#include "timing.hpp"

namespace {

using namespace rhobar;

Seconds time_product(int rows, int columns, bool gram) {
  Matrix left(rows, columns), right(columns, columns);
  Random random(1, 0);
  random.fill_normal(left.data(), left.size());
  random.fill_normal(right.data(), right.size());
  const auto ours = [&] {
    const dense::Vectors first = gram ? dense::columns_of(left) : dense::rows_of(left);
    return dense::multiply(first, dense::columns_of(gram ? left : right), gram)(0, 0);
  };
  const auto eigen = [&] {
    Matrix result = Matrix::Zero(gram ? columns : rows, columns);
    if (gram) {
      result.selfadjointView<Eigen::Lower>().rankUpdate(left.transpose());
    } else {
      result.noalias() += left * right;
    }
    return result(0, 0);
  };
  return {bench::seconds_a_call(ours, 5), bench::seconds_a_call(eigen, 5)};
}

// Several matrices take turns, or the processor would learn the branches of one.
Seconds time_spectrum(int size, bool with_vectors) {
  constexpr int kMatrices = 64;
  Random random(1, 0);
  std::vector<Planar> planar;
  std::vector<Eigen::MatrixXcd> interleaved;
  for (int k = 0; k < kMatrices; ++k) {
    const Vector noise = random.normal(2 * size * size);
    Planar factor(size);
    for (Index i = 0; i < size * size; ++i) {
      factor.set(i % size, i / size, {noise[2 * i], noise[2 * i + 1]});
    }
    interleaved.emplace_back(planar.emplace_back(factor * factor.adjoint()).hermitian());
  }
  HermitianSpectrum spectrum(size);
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solver(size);
  const int wanted = with_vectors ? Eigen::ComputeEigenvectors : Eigen::EigenvaluesOnly;
  int turn = 0;
  const auto ours = [&] {
    spectrum.compute(planar[++turn % kMatrices], with_vectors);
    return spectrum.values()[0];
  };
  const auto eigen = [&] {
    return solver.compute(interleaved[++turn % kMatrices], wanted).eigenvalues()[0];
  };
  return {bench::seconds_a_call(ours), bench::seconds_a_call(eigen)};
}

}  // namespace

DenseTimings TIMINGS() {
  return {Eigen::SimdInstructionSetsInUse(), &time_product, &time_spectrum};
}

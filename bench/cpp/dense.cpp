// Compares our product and our Hermitian eigensolver with Eigen's. The Python package builds ours
// for each instruction set, and could afford to build Eigen's only for the oldest.
#include "dense.hpp"

#include <cstdio>
#include <initializer_list>

namespace {

void print_ratios(Seconds native, Seconds baseline) {
  std::printf(" | %.1f | %.2f | %.2f | %.2f |\n", 1e6 * native.ours, native.eigen / native.ours,
              baseline.eigen / baseline.ours, baseline.eigen / native.ours);
  std::fflush(stdout);
}

}  // namespace

int main() {
  const DenseTimings native = native_timings(), baseline = baseline_timings();
  std::printf("Native: %s. Baseline: %s. Ratios are Eigen's time over ours.\n\n",
              native.instructions, baseline.instructions);
  std::puts(
      "| Work | Ours, native, µs | Both native | Both baseline | Eigen baseline, ours native |\n"
      "|---|---|---|---|---|");
  for (const int size : {16, 64, 256}) {
    std::printf("| Product, %d × %d", size, size);
    print_ratios(native.product(size, size, false), baseline.product(size, size, false));
  }
  // The Jacobians of two, three and four qubits, and of the last with faults.
  const int jacobians[][2] = {{36, 16}, {216, 64}, {1296, 256}, {1296, 1024}};
  for (const auto [rows, columns] : jacobians) {
    std::printf("| AᵀA, %d × %d", rows, columns);
    print_ratios(native.product(rows, columns, true), baseline.product(rows, columns, true));
  }
  for (const bool with_vectors : {false, true}) {
    for (const int size : {2, 4, 8, 16, 32, 64}) {
      std::printf("| %s, %d × %d", with_vectors ? "Eigenvectors" : "Eigenvalues", size, size);
      print_ratios(native.spectrum(size, with_vectors), baseline.spectrum(size, with_vectors));
    }
  }
}

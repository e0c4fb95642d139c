// The work on each of many small matrices, where NumPy spends most of its time between them.
#include "bindings.hpp"
#include "rhobar/numeric/spectrum.hpp"

namespace rhobar::bindings {
namespace {

RHOBAR_HOT double largest_squared_gap(const Complex* entries, Index count, Index d) {
  double largest = 0, nothing = 0;  // The second becomes NaN with any entry that is not finite.
  for (const Complex* end = entries + count * d * d; entries != end; entries += d * d) {
    for (Index i = 0; i < d; ++i) {
      for (Index j = 0; j <= i; ++j) {
        const Complex below = entries[i * d + j], above = entries[j * d + i];
        const double real = below.real() - above.real(), imag = below.imag() + above.imag();
        largest = std::max(largest, real * real + imag * imag);
        nothing += (0 * below.real() + 0 * below.imag()) + (0 * above.real() + 0 * above.imag());
      }
    }
  }
  return largest + nothing;
}

// The largest entry of A − A† in a stack, or NaN if an entry is not finite.
double asymmetry(const Array<Complex>& stack) {
  require(stack.ndim() == 3 && stack.shape(1) == stack.shape(2), "expected square matrices");
  return std::sqrt(largest_squared_gap(stack.data(), stack.shape(0), stack.shape(1)));
}

// Ascending, for a stack of finite Hermitian matrices whose entries are of order 1.
Array<double> eigenvalues(const Array<Complex>& stack) {
  const States states(stack);
  const Index d = states.dimension;
  auto values = empty_array<double>({states.count, d});
  double* out = values.mutable_data();
  without_gil([&] {
    HermitianSpectrum spectrum(d);
    Planar lower(d);
    for (Index k = 0; k < states.count; ++k) {
      for (Index i = 0; i < d; ++i) {
        for (Index j = 0; j <= i; ++j) lower.set(i, j, states.entries[(k * d + i) * d + j]);
      }
      spectrum.compute(lower, false);
      std::copy_n(spectrum.values().data(), d, out + k * d);
    }
  });
  return values;
}

}  // namespace

void bind_measures(py::module_& module) {
  module.def("asymmetry", &asymmetry);
  module.def("eigenvalues", &eigenvalues);
}

}  // namespace rhobar::bindings

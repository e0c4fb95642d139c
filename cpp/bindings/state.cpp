// The packing of states, and the charts that have no vector code.
#include "bindings.hpp"
#include "rhobar/state/channel/trace_preserving.hpp"
#include "rhobar/state/cumulant.hpp"
#include "rhobar/state/hyperspherical.hpp"

namespace rhobar::bindings {
namespace {

Array<double> pack_states(const Array<Complex>& stack) {
  const States states(stack);
  const Index d = states.dimension;
  auto packed = empty_array<double>({states.count, d * d});
  for (Index i = 0; i < states.count; ++i) {
    const Complex* entries = states.entries + i * d * d;
    pack_state([&](Index row, Index column) { return entries[row * d + column]; }, d,
               packed.mutable_data(i));
  }
  return packed;
}

std::tuple<Index, Index, bool> part_at(Index place, Index dimension) {
  require(dimension > 0, "the dimension must be positive");
  const auto [row, column, imaginary] = packed_part(place, dimension);
  return {row, column, imaginary};
}

Array<double> angles_of(const Array<Complex>& stack) {
  const States states(stack);
  const HypersphericalChart chart(states.dimension);
  auto angles = empty_array<double>({states.count, chart.size()});
  for (Index i = 0; i < states.count; ++i) {
    write_rows(chart.coordinates_of(states[i]), angles.mutable_data(i));
  }
  return angles;
}

py::tuple hyperspherical_state(const Array<double>& angles, Index dimension) {
  HypersphericalChart chart(dimension);
  require(angles.size() == chart.size(), "wrong number of coordinates");
  chart.set_coordinates(angles.data());
  return py::make_tuple(to_array(chart.state().hermitian()), chart.log_measure());
}

Array<Complex> trace_preserving(const Array<Complex>& stack) {
  const States states(stack);
  const Index size = states.dimension, side = std::lround(std::sqrt(size));
  require(side * side == size, "a Choi state's dimension is a square");
  auto result = empty_array<Complex>({states.count, size, size});
  TracePreserving channel(side);
  for (Index i = 0; i < states.count; ++i)
    write_rows(channel.build(Planar(states[i])).hermitian(), result.mutable_data(i));
  return result;
}

py::tuple cumulant_state(const Array<double>& x, const std::vector<Index>& dimensions) {
  CumulantChart chart(dimensions);
  require(x.size() == chart.size(), "wrong number of coordinates");
  const bool positive = chart.set_coordinates(x.data());
  const ComplexMatrix rho = chart.state().hermitian();
  return py::make_tuple(to_array(rho), positive, to_array(chart.coordinates_of(rho)));
}

}  // namespace

void bind_state(py::module_& module) {
  module.def("pack_states", &pack_states);
  module.def("packed_part", &part_at);
  module.def("angles_of", &angles_of);
  module.def("hyperspherical_state", &hyperspherical_state);
  module.def("trace_preserving", &trace_preserving);
  module.def("cumulant_state", &cumulant_state);
}

}  // namespace rhobar::bindings

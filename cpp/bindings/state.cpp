// The charts of the state space.
#include "bindings.hpp"
#include "rhobar/state/cartesian.hpp"
#include "rhobar/state/cumulant.hpp"

namespace rhobar::bindings {
namespace {

using RowComplexMatrix = Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

void require_size(const Vector& coordinates, Index size) {
  if (coordinates.size() != size) throw py::value_error("wrong number of coordinates");
}

Index dimension_of(const Array<Complex>& states) {
  if (states.ndim() != 3 || states.shape(1) != states.shape(2) || states.shape(1) < 2) {
    throw py::value_error("expected a stack of square matrices");
  }
  return states.shape(1);
}

RowMatrix angles_of(const Array<Complex>& states) {
  const Index d = dimension_of(states);
  const HypersphericalChart chart(d);
  RowMatrix angles(states.shape(0), chart.size());
  for (Index i = 0; i < angles.rows(); ++i) {
    angles.row(i) = chart.angles_of(Eigen::Map<const RowComplexMatrix>(states.data(i), d, d));
  }
  return angles;
}

py::tuple hyperspherical_state(const Vector& angles, Index dimension) {
  HypersphericalChart chart(dimension);
  require_size(angles, chart.size());
  chart.set_angles(angles.data());
  return py::make_tuple(chart.state().hermitian(), chart.log_measure());
}

py::tuple cartesian_state(const Vector& x, const ComplexMatrix& basis) {
  CartesianChart chart{Planar(basis)};
  require_size(x, chart.size());
  chart.set_coordinates(x.data());
  Vector gradient(x.size());
  const double log_measure = chart.pull_back(Planar(basis.rows()), 0, gradient.data());
  const ComplexMatrix rho = chart.state().hermitian();
  return py::make_tuple(rho, log_measure, chart.coordinates_of(rho));
}

py::tuple cumulant_state(const Vector& x, const std::vector<Index>& dimensions) {
  CumulantChart chart(dimensions);
  require_size(x, chart.size());
  const bool positive = chart.set_coordinates(x.data());
  const ComplexMatrix rho = chart.state().hermitian();
  return py::make_tuple(rho, positive, chart.coordinates_of(rho));
}

}  // namespace

void bind_state(py::module_& module) {
  module.def("angles_of", &angles_of);
  module.def("hyperspherical_state", &hyperspherical_state);
  module.def("cartesian_state", &cartesian_state);
  module.def("cumulant_state", &cumulant_state);
}

}  // namespace rhobar::bindings

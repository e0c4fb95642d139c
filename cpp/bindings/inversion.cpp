// Linear inversion.
#include "bindings.hpp"
#include "rhobar/fit/least_squares.hpp"

namespace rhobar::bindings {
namespace {

py::tuple invert(const Level& level, std::vector<Party> parties, const Array<int>& choices,
                 const Array<double>& values, bool is_unique, Index most_steps) {
  Model model;
  model.parties = std::move(parties);
  model.choices = from_array<Eigen::MatrixXi>(choices);
  model.counts.setZero(model.settings(), model.patterns());
  model.weights.setOnes(model.settings(), model.patterns());
  model.validate();
  const auto table = from_array<RowMatrix>(values);
  require(table.rows() == model.settings() && table.cols() == model.patterns(),
          "the values do not fit the settings");
  const std::unique_ptr<CompiledModel> compiled = level.compile_valid(std::move(model));
  const auto [matrix, converged] = listening([&](Monitor& monitor) {
    return least_squares(*compiled, table, is_unique, most_steps, monitor);
  });
  return py::make_tuple(to_array(matrix), converged);
}

}  // namespace

void bind_inversion(py::module_& module) { module.def("least_squares", &invert); }

}  // namespace rhobar::bindings

// The estimates that need no prior.
#include "bindings.hpp"
#include "rhobar/fit/least_squares.hpp"
#include "rhobar/fit/unbiased.hpp"

namespace rhobar::bindings {
namespace {

// About the best fit of a model whose sizes are all known. Only one thread may use it.
class Linear {
 public:
  explicit Linear(const CompiledModel& model)
      : all_(listening([&](Monitor& monitor) { return Unbiased(model, monitor); })),
        model_(&all_.likeliest()) {}

  std::optional<std::pair<double, double>> estimate(const Array<Complex>& observable) const {
    const ComplexMatrix matrix = matrix_from(observable);
    const auto found = listening([&](Monitor& monitor) { return all_.estimate(matrix, monitor); });
    return found ? std::optional(std::pair{found->mean, found->deviation}) : std::nullopt;
  }

  std::vector<Block> blocks() const {
    return model_->line().surface().compiled().layout().blocks();
  }

  Array<double> means_at(const Array<Complex>& state) const {
    const Linearised& line = model_->line();
    return table_from(line.means_at({matrix_from(state), line.point().draw.apparatus}));
  }

  // The factors, each unknown's variance, and the bend, or None. Unknowns are as in `blocks`.
  py::object influence(const Array<Complex>& observable, const Array<double>& means,
                       const Array<double>& longer, const Array<double>& repeats) const {
    const Surface& surface = model_->line().surface();
    require(means.size() == surface.cells() && longer.size() == surface.model().settings() &&
                repeats.size() == surface.compiled().layout().size(),
            "the arrays do not fit the model");
    const ComplexMatrix matrix = matrix_from(observable);
    const Vector own_means = as_vector(from_array<Matrix>(means)),
                 own_longer = from_array<Vector>(longer);
    Vector by_column(surface.columns()), variances = Vector::Constant(repeats.size(), 0);
    for (Index k = 0; k < surface.columns(); ++k)
      by_column[k] = repeats.data()[surface.entry_of(k)];
    const auto found = listening([&](Monitor& monitor) {
      return model_->influence(matrix, own_means, own_longer, by_column, monitor);
    });
    if (!found) return py::none();
    for (Index k = 0; k < surface.columns(); ++k)
      variances[surface.entry_of(k)] = found->variances[k];
    return py::make_tuple(table_from(found->factors), to_array(variances), found->bend);
  }

 private:
  Array<double> table_from(const Vector& cells) const {
    Matrix table = model_->line().surface().model().counts;
    std::copy_n(cells.data(), cells.size(), table.data());
    return to_array(table);
  }

  ComplexMatrix matrix_from(const Array<Complex>& array) const {
    auto matrix = from_array<ComplexMatrix>(array);
    const Index d = model_->line().surface().model().dimension();
    require(matrix.rows() == d && matrix.cols() == d, "the matrix does not fit the model");
    return matrix;
  }

  Unbiased all_;
  const LinearModel* model_;  // For plans.
};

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

void bind_linear(py::module_& module) {
  py::class_<Linear>(module, "Linear")
      .def(py::init<const CompiledModel&>())
      .def("estimate", &Linear::estimate)
      .def("blocks", &Linear::blocks)
      .def("means_at", &Linear::means_at)
      .def("influence", &Linear::influence);
  module.def("least_squares", &invert);
}

}  // namespace rhobar::bindings

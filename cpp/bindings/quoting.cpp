// The numbers to quote, the measures that they are of, and the linear model behind plans.
#include <mutex>

#include "bindings.hpp"
#include "rhobar/quote/entanglement.hpp"
#include "rhobar/quote/local_fidelity.hpp"
#include "rhobar/quote/process_measures.hpp"
#include "rhobar/quote/quoter.hpp"

namespace rhobar::bindings {
namespace {

ComplexMatrix square_from(const Array<Complex>& array) {
  auto matrix = from_array<ComplexMatrix>(array);
  require(matrix.rows() == matrix.cols() && matrix.rows() > 1, "expected a square matrix");
  return matrix;
}

py::list list_of(const std::vector<QuoteErrors>& errors) {
  py::list all;
  for (const auto& [cause, parts, variance] : errors)
    all.append(py::make_tuple(cause, to_array(parts), variance));
  return all;
}

// Threads take turns at it, and it starts afresh after Ctrl-C.
class SharedQuoter {
 public:
  explicit SharedQuoter(const CompiledModel& model)
      : compiled_(model.with_prior(Prior::kUniform)) {}

  py::object quote(const Measure& measure) {
    const std::optional<Quote> found =
        with([&](Quoter& quoter, Monitor& monitor) { return quoter.quote(measure, monitor); });
    return found ? py::make_tuple(found->mean, list_of(found->errors), found->flattery)
                 : py::object(py::none());
  }

  py::list untested(const Measure& measure) {
    return list_of(
        with([&](Quoter& quoter, Monitor& monitor) { return quoter.untested(measure, monitor); }));
  }

  std::vector<Block> blocks() {
    return with([](Quoter& quoter, Monitor&) {
      return quoter.likeliest().line().surface().compiled().layout().blocks();
    });
  }

  Array<double> means_at(const Array<Complex>& state) {
    const ComplexMatrix matrix = matrix_from(state);
    return table_from(with([&](Quoter& quoter, Monitor&) {
      const Linearised& line = quoter.likeliest().line();
      return line.means_at({matrix, line.point().draw.apparatus});
    }));
  }

  // The factors, each unknown's variance, and the bend, or None. Unknowns are as in `blocks`.
  py::object influence(const Array<Complex>& observable, const Array<double>& means,
                       const Array<double>& longer, const Array<double>& repeats) {
    const ComplexMatrix matrix = matrix_from(observable);
    const Vector own_means = as_vector(from_array<Matrix>(means)),
                 own_longer = from_array<Vector>(longer), own_repeats = from_array<Vector>(repeats);
    Vector variances = Vector::Constant(repeats.size(), 0);
    const auto found = with([&](Quoter& quoter, Monitor& monitor) {
      const Surface& surface = quoter.likeliest().line().surface();
      require(own_means.size() == surface.cells() &&
                  own_longer.size() == surface.model().settings() &&
                  own_repeats.size() == surface.compiled().layout().size(),
              "the arrays do not fit the model");
      Vector by_column(surface.columns());
      for (Index k = 0; k < surface.columns(); ++k) by_column[k] = own_repeats[surface.entry_of(k)];
      auto own = quoter.likeliest().influence(matrix, own_means, own_longer, by_column, monitor);
      for (Index k = 0; own && k < surface.columns(); ++k)
        variances[surface.entry_of(k)] = own->variances[k];
      return own;
    });
    if (!found) return py::none();
    return py::make_tuple(table_from(found->factors), to_array(variances),
                          sum_of(found->bends.data(), found->bends.size()));
  }

 private:
  template <class Work>
  std::invoke_result_t<Work, Quoter&, Monitor&> with(Work work) {
    return listening([&](Monitor& monitor) {
      const std::lock_guard lock(mutex_);
      if (!quoter_) quoter_.emplace(*compiled_, monitor);
      auto result = work(*quoter_, monitor);
      if (monitor.cancelled()) quoter_.reset();
      return result;
    });
  }

  Array<double> table_from(const Vector& cells) const {
    Matrix table = compiled_->model().counts;
    std::copy_n(cells.data(), cells.size(), table.data());
    return to_array(table);
  }

  ComplexMatrix matrix_from(const Array<Complex>& array) const {
    ComplexMatrix matrix = square_from(array);
    require(matrix.rows() == compiled_->model().dimension(), "the matrix does not fit the model");
    return matrix;
  }

  std::unique_ptr<CompiledModel> compiled_;
  std::optional<Quoter> quoter_;
  std::mutex mutex_;
};

template <Measure (*kMake)(const ComplexMatrix&)>
Measure of_matrix(const Array<Complex>& matrix) {
  return kMake(square_from(matrix));
}

}  // namespace

void bind_quoting(py::module_& module) {
  py::class_<Measure>(module, "Measure")
      .def_static("expectation", &of_matrix<measures::expectation>)
      .def_static("fidelity", &of_matrix<measures::fidelity>)
      .def_static("trace_distance", &of_matrix<measures::trace_distance>)
      .def_static("local_fidelity",
                  [](const Array<Complex>& target, const std::vector<Index>& dimensions) {
                    return measures::local_fidelity(square_from(target), dimensions);
                  })
      .def_static("purity", &measures::purity)
      .def_static("eigenvalue", &measures::eigenvalue)
      .def_static("entropy", &measures::entropy)
      .def_static("concurrence", &measures::concurrence)
      .def_static("negativity", &measures::negativity)
      .def_static("chsh", &measures::chsh)
      .def_static("unitarity", &measures::unitarity)
      .def_static("uneven_loss", &measures::uneven_loss)
      .def("tangent", [](const Measure& self, const Array<Complex>& state) {
        const ComplexMatrix rho = square_from(state);
        require(rho.rows() == self.dimension, "the state does not fit the measure");
        const auto [value, slope] = self.tangent(Planar(rho));
        return py::make_tuple(value, to_array(slope.matrix()));
      });
  py::class_<SharedQuoter>(module, "Quoter")
      .def(py::init<const CompiledModel&>())
      .def("quote", &SharedQuoter::quote)
      .def("untested", &SharedQuoter::untested)
      .def("blocks", &SharedQuoter::blocks)
      .def("means_at", &SharedQuoter::means_at)
      .def("influence", &SharedQuoter::influence);
}

}  // namespace rhobar::bindings

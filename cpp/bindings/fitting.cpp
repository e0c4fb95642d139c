// Maximum likelihood.
#include "bindings.hpp"
#include "rhobar/run/maximum.hpp"

namespace rhobar::bindings {
namespace {

Fit maximise(const CompiledModel& model, Optimizer optimizer, double tolerance,
             Index most_iterations, double max_seconds) {
  const FitOptions options{optimizer, tolerance, most_iterations, max_seconds};
  Listener listener;
  Fit fit = without_gil([&] { return maximum_likelihood(model, options, listener.observer()); });
  listener.rethrow();
  return fit;
}

}  // namespace

void bind_fitting(py::module_& module, ModelClass& model) {
  py::native_enum<Optimizer>(module, "Optimizer", "enum.Enum")
      .value("quasi-newton", Optimizer::kQuasiNewton)
      .value("gradient", Optimizer::kStepDoubling)
      .finalize();
  py::class_<Fit>(module, "Fit")
      .def("rho", [](const Fit& fit) { return to_array(fit.best.rho); })
      .def("unknowns", [](const Fit& fit) { return to_array(fit.best.apparatus); })
      .def_readonly("log_likelihood", &Fit::log_likelihood)
      .def_readonly("optimality", &Fit::optimality)
      .def_readonly("iterations", &Fit::iterations)
      .def_readonly("converged", &Fit::converged);
  model.def("maximise", &maximise, "optimizer"_a, "tolerance"_a, "most_iterations"_a,
            "max_seconds"_a);
}

}  // namespace rhobar::bindings

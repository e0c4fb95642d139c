// Maximum likelihood.
#include "bindings.hpp"
#include "rhobar/maximum_likelihood.hpp"

namespace rhobar::bindings {
namespace {

py::dict run_fit(const py::handle& source, const py::handle& optimizer, double tolerance,
                 Index most_iterations, double max_seconds) {
  const Model model = to_model(source);
  const FitOptions options{choose<Optimizer>(optimizer, {{"quasi-newton", Optimizer::kQuasiNewton},
                                                         {"gradient", Optimizer::kStepDoubling}}),
                           tolerance, most_iterations, max_seconds};
  Listener listener;
  const Fit fit =
      without_gil([&] { return maximum_likelihood(model, options, listener.observer()); });
  listener.rethrow();
  return py::dict("rho"_a = fit.best.rho, "apparatus"_a = fit.best.apparatus,
                  "log_likelihood"_a = fit.log_likelihood, "optimality"_a = fit.optimality,
                  "iterations"_a = fit.iterations, "converged"_a = fit.converged);
}

}  // namespace

void bind_fitting(py::module_& module) { module.def("maximise", &run_fit); }

}  // namespace rhobar::bindings

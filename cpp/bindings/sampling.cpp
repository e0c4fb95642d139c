// The samplers and their diagnostics.
#include "bindings.hpp"
#include "rhobar/estimate.hpp"

namespace rhobar::bindings {
namespace {

Options to_options(const py::dict& source) {
  Options options;
  options.sampler = choose<Sampler>(source["sampler"], {{"auto", Sampler::kAuto},
                                                        {"nuts", Sampler::kNuts},
                                                        {"slice", Sampler::kSlice},
                                                        {"ridge", Sampler::kRidge}});
  const auto read = [&]<class T>(const char* name, T& field) { field = source[name].cast<T>(); };
  read("chains", options.chains);
  read("seed", options.seed);
  read("threads", options.threads);
  read("draws", options.goal.draws);
  read("ess", options.goal.ess);
  read("rhat", options.goal.rhat);
  read("most_stored", options.goal.most_stored);
  read("max_seconds", options.max_seconds);
  read("max_warmup_seconds", options.max_warmup_seconds);
  read("burn_in_tolerance", options.burn_in_tolerance);
  return options;
}

// Frees each chain as it goes, to keep the peak of memory low.
void move_draws(Estimate& result, Complex* states, double* apparatus) {
  const Index d = result.dimension, width = result.samples.width;
  for (std::vector<double>& rows : result.samples.chains) {
    for (Index i = 0; i < result.samples.draws; ++i, states += d * d) {
      const double* row = &rows[i * width];
      Eigen::Map<ComplexMatrix>(states, d, d) = unpack_state(row, d).transpose();
      apparatus = std::copy(row + d * d, row + width, apparatus);
    }
    std::vector<double>().swap(rows);
  }
}

py::dict run_sampler(const py::handle& source, const py::dict& settings, py::object progress) {
  const Model model = to_model(source);
  const Options options = to_options(settings);
  Listener listener(std::move(progress));
  Estimate result = without_gil([&] { return estimate(model, options, listener.observer()); });
  const Samples& samples = result.samples;
  if (!listener.heard_ctrl_c() || samples.draws == 0) listener.rethrow();

  const Index d = result.dimension;
  Array<Complex> states({options.chains, samples.draws, d, d});
  Array<double> apparatus({options.chains, samples.draws, samples.width - d * d});
  move_draws(result, states.mutable_data(), apparatus.mutable_data());
  constexpr const char* kNames[] = {"auto", "nuts", "slice", "ridge"};
  return py::dict(
      "states"_a = states, "apparatus"_a = apparatus,
      "sampler"_a = kNames[static_cast<int>(result.sampler)], "converged"_a = samples.converged,
      "diverged"_a = samples.diverged, "interrupted"_a = result.cancelled,
      "rhat"_a = samples.worst.rhat, "ess_bulk"_a = samples.worst.ess_bulk,
      "ess_tail"_a = samples.worst.ess_tail, "divergences"_a = samples.tally.divergences,
      "evaluations"_a = samples.tally.evaluations, "thinning"_a = samples.thinning,
      "warmup_seconds"_a = result.warmup_seconds, "sampling_seconds"_a = samples.seconds);
}

// From (chains, draws, quantities) to a row a quantity: R-hat, bulk ESS, tail ESS, MCSE.
RowMatrix diagnose_draws(const Array<double>& draws, int threads) {
  if (draws.ndim() != 3 || draws.size() == 0) throw py::value_error("expected three filled axes");
  std::vector<const double*> chains;
  for (Index chain = 0; chain < draws.shape(0); ++chain) chains.push_back(draws.data(chain));
  const Index length = draws.shape(1), width = draws.shape(2);
  Listener listener;
  const std::vector<Diagnostics> all = without_gil([&] {
    Monitor monitor(listener.observer());
    return diagnose(chains, length, width, Team(threads, monitor));
  });
  listener.rethrow();
  RowMatrix table(width, 4);
  for (Index i = 0; i < width; ++i) {
    table.row(i) << all[i].rhat, all[i].ess_bulk, all[i].ess_tail, all[i].mcse;
  }
  return table;
}

}  // namespace

void bind_sampling(py::module_& module) {
  release_threads_before_fork();
  module.attr("has_openmp") = kHasOpenMp;
  module.attr("largest_ridge") = detail::Estimator::kLargestRidge;
  module.def("sample", &run_sampler);
  module.def("diagnose", &diagnose_draws);
}

}  // namespace rhobar::bindings

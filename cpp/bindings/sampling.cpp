// The samplers and their diagnostics.
#include "bindings.hpp"
#include "rhobar/run/policy.hpp"

namespace rhobar::bindings {
namespace {

Options make_options(Sampler sampler, Index chains, std::uint64_t seed, int threads, Index draws,
                     double ess, double rhat, Index most_stored, double max_seconds,
                     double max_warmup_seconds, double burn_in_tolerance, bool may_give_up,
                     bool may_change_prior) {
  return {.sampler = sampler,
          .chains = chains,
          .seed = seed,
          .threads = threads,
          .goal = {.draws = draws, .ess = ess, .rhat = rhat, .most_stored = most_stored},
          .max_seconds = max_seconds,
          .max_warmup_seconds = max_warmup_seconds,
          .burn_in_tolerance = burn_in_tolerance,
          .may_give_up = may_give_up,
          .may_change_prior = may_change_prior};
}

// An Estimate with its rows unpacked, as (chains, draws, ...).
struct Draws {
  Array<Complex> states;
  Array<double> unknowns;
  Sampler sampler;
  bool converged, diverged, stalled, interrupted;
  double rhat, ess_bulk, ess_tail, warmup_seconds, sampling_seconds;
  Index divergences, evaluations, thinning;
  std::string prior;
  std::vector<Attempt> attempts;
};

// Frees each chain as it goes, to keep the peak of memory low.
void move_draws(Estimate& result, Complex* states, double* unknowns, int threads) {
  const Index d = result.dimension, width = result.samples.width, draws = result.samples.draws;
  Monitor monitor;
  Team(threads, monitor).for_each(std::ssize(result.samples.chains), [&](Index chain) {
    std::vector<double> rows = std::move(result.samples.chains[chain]);
    for (Index i = 0, at = chain * draws; i < draws; ++i, ++at) {
      const double* row = &rows[i * width];
      write_rows(unpack_state(row, d), states + at * d * d);
      std::copy(row + d * d, row + width, unknowns + at * (width - d * d));
    }
  });
}

Draws run_sampler(const CompiledModel& model, const Options& options, py::object progress) {
  Listener listener(std::move(progress));
  Estimate result = without_gil([&] { return estimate(model, options, listener.observer()); });
  const Samples& samples = result.samples;
  if (!listener.heard_ctrl_c() || samples.draws == 0) listener.rethrow();

  const Index d = result.dimension;
  Draws draws{
      .states = empty_array<Complex>({options.chains, samples.draws, d, d}),
      .unknowns = empty_array<double>({options.chains, samples.draws, model.layout().size()}),
      .sampler = result.sampler,
      .converged = samples.converged,
      .diverged = samples.diverged,
      .stalled = samples.stalled,
      .interrupted = result.cancelled,
      .rhat = samples.worst.rhat,
      .ess_bulk = samples.worst.ess_bulk,
      .ess_tail = samples.worst.ess_tail,
      .warmup_seconds = result.warmup_seconds,
      .sampling_seconds = samples.seconds,
      .divergences = samples.tally.divergences,
      .evaluations = samples.tally.evaluations,
      .thinning = samples.thinning,
      .prior = result.prior,
      .attempts = result.attempts};
  move_draws(result, draws.states.mutable_data(), draws.unknowns.mutable_data(), options.threads);
  return draws;
}

// From (chains, draws, quantities) to a row for each quantity: R-hat, bulk ESS, tail ESS, MCSE.
Array<double> diagnose_draws(const Array<double>& draws, int threads) {
  require(draws.ndim() == 3 && draws.size() > 0, "expected three filled axes");
  std::vector<const double*> chains;
  for (Index chain = 0; chain < draws.shape(0); ++chain) chains.push_back(draws.data(chain));
  const Index length = draws.shape(1), width = draws.shape(2);
  Listener listener;
  const std::vector<Diagnostics> all = without_gil([&] {
    Monitor monitor(listener.observer());
    return diagnose(chains, length, width, Team(threads, monitor));
  });
  listener.rethrow();
  auto table = empty_array<double>({width, 4});
  double* cell = table.mutable_data();
  for (const Diagnostics& one : all) {
    for (const double value : {one.rhat, one.ess_bulk, one.ess_tail, one.mcse}) *cell++ = value;
  }
  return table;
}

}  // namespace

void bind_sampling(py::module_& module, ModelClass& model) {
  release_threads_before_fork();
  module.attr("has_openmp") = kHasOpenMp;
  module.def("default_threads", &default_threads);
  module.attr("largest_ridge") = kMostAxes;
  py::native_enum<Sampler>(module, "Sampler", "enum.Enum")
      .value("auto", Sampler::kAuto)
      .value("nuts", Sampler::kNuts)
      .value("slice", Sampler::kSlice)
      .value("sweep", Sampler::kSweep)
      .value("ridge", Sampler::kRidge)
      .value("hmc", Sampler::kHmc)
      .finalize();
  py::class_<Options>(module, "RunOptions")
      .def(py::init(&make_options), py::kw_only(), "sampler"_a, "chains"_a, "seed"_a, "threads"_a,
           "draws"_a, "ess"_a, "rhat"_a, "most_stored"_a, "max_seconds"_a, "max_warmup_seconds"_a,
           "burn_in_tolerance"_a, "may_give_up"_a, "may_change_prior"_a = false);
  py::class_<Attempt>(module, "Attempt")
      .def_readonly("prior", &Attempt::prior)
      .def_readonly("sampler", &Attempt::sampler)
      .def_property_readonly("outcome", [](const Attempt& made) { return name_of(made.outcome); })
      .def_readonly("evaluations", &Attempt::evaluations)
      .def_readonly("seconds", &Attempt::seconds);
  py::class_<Draws>(module, "Draws")
      .def_readonly("states", &Draws::states)
      .def_readonly("unknowns", &Draws::unknowns)
      .def_readonly("sampler", &Draws::sampler)
      .def_readonly("converged", &Draws::converged)
      .def_readonly("diverged", &Draws::diverged)
      .def_readonly("stalled", &Draws::stalled)
      .def_readonly("interrupted", &Draws::interrupted)
      .def_readonly("rhat", &Draws::rhat)
      .def_readonly("ess_bulk", &Draws::ess_bulk)
      .def_readonly("ess_tail", &Draws::ess_tail)
      .def_readonly("warmup_seconds", &Draws::warmup_seconds)
      .def_readonly("sampling_seconds", &Draws::sampling_seconds)
      .def_readonly("divergences", &Draws::divergences)
      .def_readonly("evaluations", &Draws::evaluations)
      .def_readonly("thinning", &Draws::thinning)
      .def_readonly("prior", &Draws::prior)
      .def_readonly("attempts", &Draws::attempts);
  model.def("sample", &run_sampler);
  module.def("diagnose", &diagnose_draws);
}

}  // namespace rhobar::bindings

// The analysis, and the diagnostics of any draws.
#include "bindings.hpp"
#include "rhobar/run/analysis.hpp"

namespace rhobar::bindings {
namespace {

Options make_options(Sampler sampler, Index chains, std::uint64_t seed, int threads, Index draws,
                     double ess, double rhat, Index most_stored, double max_seconds,
                     double max_warmup_seconds, double burn_in_tolerance, bool may_change_prior,
                     bool weighs_faults, bool checks) {
  return {.sampler = sampler,
          .chains = chains,
          .seed = seed,
          .threads = threads,
          .goal = {.draws = draws, .ess = ess, .rhat = rhat, .most_stored = most_stored},
          .max_seconds = max_seconds,
          .max_warmup_seconds = max_warmup_seconds,
          .burn_in_tolerance = burn_in_tolerance,
          .may_change_prior = may_change_prior,
          .weighs_faults = weighs_faults,
          .checks = checks};
}

// An Estimate with its rows unpacked, as (chains, draws, ...).
struct Draws {
  Array<Complex> states;
  Array<double> unknowns;
  Sampler sampler;
  bool converged, diverged, interrupted;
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

Draws draws_of(Estimate& result, int threads) {
  const Samples& samples = result.samples;
  const Index d = result.dimension, chains = std::ssize(samples.chains);
  Draws draws{.states = empty_array<Complex>({chains, samples.draws, d, d}),
              .unknowns = empty_array<double>(
                  {chains, samples.draws, std::max<Index>(samples.width - d * d, 0)}),
              .sampler = result.sampler,
              .converged = samples.converged,
              .diverged = samples.diverged,
              .interrupted =
                  result.attempts.empty() || result.attempts.back().outcome == Outcome::kCancelled,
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
  move_draws(result, draws.states.mutable_data(), draws.unknowns.mutable_data(), threads);
  return draws;
}

// An Analysis, with None for what it lacks.
struct Analysed {
  Draws draws;
  std::vector<Fault> faults;
  double scatter;
  std::vector<Cause> causes;
  Weighing::Reach reach;
  std::vector<Output> outputs;
  double shift, resolution;  // These three are of the prior's check.
  bool is_settled;
  bool is_interrupted;  // Perhaps only in the checks.
  std::optional<Goodness> fit = {}, ideal_fit = {};
  std::optional<Array<Complex>> own_states = {}, other_states = {}, ideal_states = {};
};

Analysed run_analysis(const CompiledModel& model, const Options& options, py::object progress) {
  Listener listener(std::move(progress));
  Analysis result = without_gil([&] { return analyse(model, options, listener.observer()); });
  if (!listener.heard_ctrl_c() || result.samples.draws == 0) listener.rethrow();
  PriorCheck& check = result.prior_check;
  Analysed found{draws_of(result, options.threads),
                 result.model->model().faults,
                 result.model->model().scatter,
                 result.causes,
                 result.reach,
                 std::move(result.outputs),
                 check.shift,
                 check.resolution,
                 check.is_settled,
                 result.cancelled};
  if (result.as_sampled) found.own_states = draws_of(*result.as_sampled, options.threads).states;
  if (!result.is_checked) return found;
  found.fit = std::move(result.fit);
  if (check.other) found.other_states = draws_of(*check.other, 1).states;
  if (result.ideal)
    found.ideal_fit = result.ideal->fit, found.ideal_states = draws_of(result.ideal->run, 1).states;
  return found;
}

// From (chains, draws, quantities) to a row for each quantity: R-hat, bulk ESS, tail ESS, MCSE.
Array<double> diagnose_draws(const Array<double>& draws, int threads) {
  require(draws.ndim() == 3 && draws.size() > 0, "expected three filled axes");
  std::vector<const double*> chains;
  for (Index chain = 0; chain < draws.shape(0); ++chain) chains.push_back(draws.data(chain));
  const Index length = draws.shape(1), width = draws.shape(2);
  const std::vector<Diagnostics> all = listening(
      [&](Monitor& monitor) { return diagnose(chains, length, width, Team(threads, monitor)); });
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
           "burn_in_tolerance"_a, "may_change_prior"_a, "weighs_faults"_a, "checks"_a);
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
  py::class_<Analysed>(module, "Analysed")
      .def_readonly("draws", &Analysed::draws)
      .def_readonly("faults", &Analysed::faults)
      .def_readonly("scatter", &Analysed::scatter)
      .def_readonly("causes", &Analysed::causes)
      .def_readonly("reach", &Analysed::reach)
      .def_readonly("outputs", &Analysed::outputs)
      .def_readonly("shift", &Analysed::shift)
      .def_readonly("resolution", &Analysed::resolution)
      .def_readonly("is_settled", &Analysed::is_settled)
      .def_readonly("is_interrupted", &Analysed::is_interrupted)
      .def_readonly("fit", &Analysed::fit)
      .def_readonly("ideal_fit", &Analysed::ideal_fit)
      .def_readonly("own_states", &Analysed::own_states)
      .def_readonly("other_states", &Analysed::other_states)
      .def_readonly("ideal_states", &Analysed::ideal_states);
  model.def("analyse", &run_analysis);
  module.def("diagnose", &diagnose_draws);
}

}  // namespace rhobar::bindings

// Uses every public name of the C++ library, so that none can change unnoticed. It analyses the 36
// counts of two qubits that it reads, and prints the result for same_as_python.py.
#include <cstdio>
#include <iostream>
#include <rhobar/analyse.hpp>
#include <rhobar/estimate.hpp>
#include <rhobar/maximum_likelihood.hpp>
#include <rhobar/model/pauli.hpp>
#include <rhobar/quote.hpp>

#include "check.hpp"

namespace {

using namespace rhobar;

template <class... Members>
void exist(Members...) {}

void names_exist() {
  exist(&Model::parties, &Model::choices, &Model::records_loss, &Model::counts, &Model::weights,
        &Model::background, &Model::dark, &Model::delayed, &Model::confusions,
        &Model::imperfections, &Model::efficiencies, &Model::known_efficiencies,
        &Model::calibration_mean, &Model::calibration_deviation, &Model::constant_source,
        &Model::flat_pair_prior, &Model::excess_noise, &Model::prior, &Model::preserves_trace,
        &Model::faults, &Model::scatter, &Model::settings, &Model::dimension, &Model::patterns,
        &Model::validate, &pauli_party);
  exist(Party{{}, 2, 2}, DarkRun{{}, {}, {}, 1}, DelayedCounts{{}, {}}, Confusion{{}, false, 1},
        Imperfection{"plates", Flaw::kTurn, 1, 0, {}}, Fault{"drift", 0.01});
  exist(Flaw::kThroughput, Flaw::kPairing, Flaw::kUnpaired, Flaw::kDrift, Efficiencies::kKnown,
        Efficiencies::kShared, Efficiencies::kPerSetting, Prior::kUniform, Prior::kBures,
        Prior::kScaleFree, Prior::kFlatAngles, Prior::kFlatDiagonal, Prior::kLayered);
  exist(&Options::sampler, &Options::chains, &Options::seed, &Options::threads, &Options::goal,
        &Options::max_seconds, &Options::max_warmup_seconds, &Options::burn_in_tolerance,
        &Options::may_give_up, &Options::may_change_prior, &Options::weighs_faults,
        &Options::checks, &Goal::draws, &Goal::ess, &Goal::rhat, &Goal::most_stored,
        &Progress::warming_up, &Progress::done, &Progress::total, &release_threads_before_fork);
  exist(Sampler::kAuto, Sampler::kNuts, Sampler::kSlice, Sampler::kRidge, Sampler::kHmc,
        Sampler::kSweep);
  exist(&Estimate::samples, &Estimate::sampler, &Estimate::dimension, &Estimate::cancelled,
        &Estimate::prior, &Estimate::attempts, &Estimate::draw, &Draw::rho, &Draw::apparatus,
        &Samples::draws, &Samples::converged, &Samples::worst, &Diagnostics::rhat,
        &Diagnostics::ess_bulk, &Diagnostics::ess_tail, &Attempt::prior, &Attempt::sampler,
        &Attempt::outcome, &Attempt::evaluations, &Attempt::seconds, &name_of);
  exist(&Analysis::causes, &Analysis::reach, &Analysis::outputs, &Analysis::is_checked,
        &Analysis::prior_check, &Analysis::ideal, &Cause::size, &Cause::size_taken, &Cause::places,
        &Cause::is_too_large, &Goodness::is_too_good, &Goodness::expected, &Goodness::residuals,
        &Goodness::fits, &PriorCheck::shift, &PriorCheck::resolution, &IdealRun::fit,
        &IdealRun::run, &Output::name, &Output::values, Weighing::Reach::kWhole,
        Weighing::Reach::kSums, Weighing::Reach::kTooLarge, Weighing::Reach::kCutShort);
  exist(&measures::expectation, &measures::fidelity, &measures::local_fidelity,
        &measures::trace_distance, &measures::purity, &measures::eigenvalue, &measures::entropy,
        &measures::negativity, &measures::chsh, &measures::unitarity, &measures::uneven_loss);
  exist(&FitOptions::optimizer, &FitOptions::tolerance, &FitOptions::most_iterations,
        &FitOptions::max_seconds, &Fit::best, &Fit::log_likelihood, &Fit::optimality,
        &Fit::iterations, Optimizer::kQuasiNewton, Optimizer::kStepDoubling);
}

}  // namespace

int main() {
  names_exist();
  Model model = pauli_model(2);
  for (Index k = 0; k < model.counts.size(); ++k) std::cin >> model.counts(k / 4, k % 4);
  Options options;
  options.seed = 1;
  const Analysis result = analyse(model, options, [](const Progress&) { return true; });
  check(result.samples.converged && result.prior == Prior::kLayered, "analyse");
  check(estimate(model, options).prior == Prior::kUniform, "estimate");
  check(maximum_likelihood(model).converged, "maximum_likelihood");

  const ComplexMatrix mean = result.mean();
  const std::optional<Quote> quoted = quote(model, measures::concurrence());
  check(quoted && quoted->budget().at("counts") < quoted->deviation(), "quote");
  std::printf(R"({"deviance": %.9g, "freedom": %td, "p": %.9g, "quote": [%.9g, %.9g], "mean": [)",
              result.fit.deviance, result.fit.degrees_of_freedom, result.fit.p_value, quoted->mean,
              quoted->deviation());
  for (Index k = 0; k < 16; ++k)
    std::printf("%s[%.9g, %.9g]", k ? ", " : "", mean(k / 4, k % 4).real(),
                mean(k / 4, k % 4).imag());
  std::printf(R"(], "causes": {)");
  for (const Cause& cause : result.causes)
    std::printf(R"(%s"%s": %.9g)", &cause == result.causes.data() ? "" : ", ", cause.name.c_str(),
                cause.probability);
  std::printf("}}\n");
  return failed != 0;
}

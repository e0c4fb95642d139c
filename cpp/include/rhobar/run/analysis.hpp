// The default answer: faults weighed, chains run, checks made, all within one budget of time.
#pragma once

#include "rhobar/fit/weighing.hpp"
#include "rhobar/run/policy.hpp"
#include "rhobar/run/prior_check.hpp"

namespace rhobar {

// What the counts give with no fault, stated error or scatter.
struct IdealRun {
  Goodness fit;
  Estimate run;  // A short one.
};

// Its states are those to report: the mean over the run, in the laboratory's frame.
struct Analysis : Estimate {
  std::shared_ptr<const CompiledModel> model = {};  // As sampled: with the faults that were taken.
  std::vector<Cause> causes = {};                   // Each fault that was weighed.
  Weighing::Reach reach = Weighing::Reach::kWhole;
  std::optional<Estimate> as_sampled = {};  // The model's own states, where they differ.
  std::vector<Output> outputs = {};         // With a row for each draw, chain by chain.

  bool is_checked = false;  // If not, the rest mean nothing.
  Goodness fit = {};
  PriorCheck prior_check = {};
  std::optional<IdealRun> ideal = {};  // If the model differs from that.
};

inline Weighing::Scope scope_of(const Model& model, const Options& options) {
  const bool slices = options.sampler == Sampler::kSlice || options.sampler == Sampler::kSweep ||
                      options.sampler == Sampler::kRidge;
  const bool is_open = options.weighs_faults && !slices && !model.excess_noise &&
                       model.efficiencies != Efficiencies::kPerSetting;
  return is_open ? Weighing::Scope::kAll : Weighing::Scope::kNamed;
}

namespace detail {

class Analyst {
 public:
  Analyst(const CompiledModel& given, const Options& options, Observer observer)
      : given_(given), options_(options), observer_(std::move(observer)), monitor_(observer_) {}

  Analysis run() && {
    check(given_, options_, {});
    // Most of the time is left for the chains.
    monitor_.set_deadline(kRunTuning.warm_up_share * options_.max_seconds);
    const Weighing weighing(given_, scope_of(given_.model(), options_), monitor_);
    monitor_.set_deadline(kInfinity);
    std::shared_ptr<const CompiledModel> model = weighing.model_to_sample();
    const double before = monitor_.seconds();
    Options main = options_;
    main.max_seconds = std::max(options_.max_seconds - before, 0.0);
    Analysis result{sample(*model, main, weighing.start())};
    result.model = model;
    if (result.samples.draws == 0) return result;
    result.warmup_seconds += before;
    result.model = model->with_prior(result.prior.c_str());
    result.causes = weighing.causes();
    result.reach = weighing.reach();
    result.outputs = outputs_of(result);
    if (options_.checks && !result.cancelled) make_checks(result, weighing);
    if (model->moves_state()) result.as_sampled = static_cast<const Estimate&>(result);
    report(result, *model);
    result.cancelled |= monitor_.cancelled();
    result.is_checked &= !result.cancelled;
    return result;
  }

 private:
  Estimate sample(const CompiledModel& model, const Options& options, const LocalFit& start) {
    if (monitor_.cancelled()) return {.samples = {}, .cancelled = true};
    const std::unique_ptr<CompiledModel> sums = summed_if_possible(model);
    const CompiledModel& fewest = sums ? *sums : model;
    const auto observe = [&](Progress now) {
      now.is_comparison = is_comparing_;
      return !observer_ || observer_(now);
    };
    Estimate run = estimate(fewest, options, observe,
                            carried(start.point.draw, start.surface->compiled(), fewest));
    if (run.cancelled) monitor_.cancel();
    return run;
  }

  // Enough to place a mean within a fifth of an error bar. It gets a little time even when the main
  // run has used all of it.
  Estimate sample_roughly(const CompiledModel& model, const LocalFit& start) {
    constexpr Index kDraws = 60;
    const double budget = std::min(options_.max_seconds, 2 * options_.max_warmup_seconds);
    Options rough = options_;
    rough.sampler = Sampler::kAuto, rough.chains = 2, rough.may_give_up = true,
    rough.may_change_prior = false;
    rough.goal.draws = kDraws, rough.goal.ess = 1, rough.goal.rhat = kInfinity;
    rough.max_seconds =
        std::clamp(options_.max_seconds - monitor_.seconds(), budget / 10, budget / 2);
    is_comparing_ = true;
    return sample(model, rough, start);
  }

  static std::vector<Output> outputs_of(const Analysis& result) {
    const Samples& samples = result.samples;
    const Index entries = result.dimension * result.dimension;
    RowMatrix unknowns(std::ssize(samples.chains) * samples.draws, samples.width - entries);
    for (Index k = 0; k < unknowns.rows(); ++k)
      std::copy_n(samples.row(k / samples.draws, k % samples.draws) + entries, unknowns.cols(),
                  unknowns.data() + k * unknowns.cols());
    std::vector<Output> all = result.model->outputs(
        unknowns, [&](Index k) { return result.draw(k / samples.draws, k % samples.draws).rho; });
    // A size that the chains inferred is that of the errors in each draw.
    for (const Part& part : result.model->parts()) {
      for (const FaultKind& kind : result.model->fault_kinds()) {
        const std::vector<Fault>& faults = result.model->model().faults;
        if (kind.name != part.name ||
            std::none_of(faults.begin(), faults.end(), [&](const Fault& each) {
              return each.name == kind.name && each.size == 0;
            }))
          continue;
        RowMatrix sizes(unknowns.rows(), 1);
        for (Index k = 0; k < sizes.rows(); ++k) {
          const double* own = &unknowns(k, part.span.first);
          sizes(k, 0) = kind.typical * std::sqrt(dot(own, own, part.span.size) / part.span.size);
        }
        all.push_back({kind.name, kind.name, "", {}, std::move(sizes)});
      }
    }
    return all;
  }

  void make_checks(Analysis& result, const Weighing& weighing) {
    std::map<std::string, double> sizes;
    for (const Output& output : result.outputs) {
      const RowMatrix& values = output.values;
      if (output.axes.empty())
        sizes[output.name] =
            std::sqrt(dot(values.data(), values.data(), values.size()) / values.size());
    }
    LocalFit fit = weighing.best_fit(sizes);
    fit.surroundings.reset();
    result.fit = weighing.goodness(fit);
    // With no count to spare, faults fit anything, so only the fit without them is a test.
    if (result.fit.degrees_of_freedom == 0 && weighing.adds_anything() &&
        !weighing.hypotheses().empty())
      result.fit.p_value =
          std::min(result.fit.p_value, weighing.goodness(*weighing.hypotheses()[0].fit).p_value);
    std::function<Estimate()> run_layered;
    if (!given_.prior().is_layered)
      run_layered = [&] { return sample_roughly(*result.model->with_prior(Prior::kLayered), fit); };
    result.prior_check = check_prior(result, fit, result.fit, run_layered, monitor_);
    if (result.prior_check.other) report(*result.prior_check.other, *result.model);
    if (result.model->model().has_faults() || weighing.adds_anything()) result.ideal = ideal_run();
    result.is_checked = true;
  }

  IdealRun ideal_run() {
    Model model = given_.model();
    model.faults = {}, model.imperfections = {}, model.scatter = 0;
    model.prior = given_.prior().name.c_str();
    const std::unique_ptr<CompiledModel> ideal = given_.compile_another(std::move(model));
    const Weighing weighing(*ideal, Weighing::Scope::kNamed, monitor_);
    return {weighing.goodness(weighing.best_fit()), sample_roughly(*ideal, weighing.start())};
  }

  void report(Estimate& run, const CompiledModel& model) const {
    if (!model.moves_state()) return;
    Monitor unheard;
    Samples& samples = run.samples;
    Team(options_.threads, unheard)
        .for_each(std::ssize(samples.chains) * samples.draws, [&](Index k) {
          const Index chain = k / samples.draws, index = k % samples.draws;
          pack_state(model.reported(run.draw(chain, index)), run.dimension,
                     &samples.chains[chain][index * samples.width]);
        });
  }

  const CompiledModel& given_;
  const Options& options_;
  Observer observer_;
  Monitor monitor_;
  bool is_comparing_ = false;
};

}  // namespace detail

// A cancelled run returns the draws made so far, which may be none, and no checks.
inline Analysis analyse(const CompiledModel& compiled, const Options& options,
                        Observer observer = {}) {
  return detail::Analyst(compiled, options, std::move(observer)).run();
}

}  // namespace rhobar

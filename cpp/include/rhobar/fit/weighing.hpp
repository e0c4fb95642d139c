// Fits a model, weighs its faults, and settles on the model to sample.
#pragma once

#include "rhobar/fit/causes.hpp"
#include "rhobar/fit/goodness.hpp"

namespace rhobar {

// The same posterior from fewer rows, or nothing.
inline std::unique_ptr<CompiledModel> summed_if_possible(const CompiledModel& compiled) {
  const Model& model = compiled.model();
  // Under the flat prior on pairs, each free rate has a prior of its own.
  if (compiled.tells_repeats_apart() || (model.flat_pair_prior && !model.constant_source))
    return nullptr;
  const Repeats repeats(model, true);
  if (!repeats.any()) return nullptr;
  return compiled.compile_another(repeats.summed(model))->with_prior(compiled.prior().name.c_str());
}

class Weighing {
 public:
  enum class Scope {
    kNamed,  // Only the sizes of the faults that the model names are found.
    kAll,
    kEachAlone,  // As kAll, and each fault is also fitted alone, however improbable.
  };
  enum class Reach {
    kWhole,
    kSums,      // A long log was weighed by its sums, so no fault of single rows was.
    kTooLarge,  // Only a scatter could be added.
    kCutShort,  // Time ran out.
  };

  // The model and the monitor must outlive this.
  Weighing(const CompiledModel& given, Scope scope, Monitor& monitor)
      : given_(given),
        sums_(summed_if_possible(given)),
        monitor_(monitor),
        faults_(given.model().faults),
        scatter_(given.model().scatter) {
    const CompiledModel& fewest = sums_ ? *sums_ : given_;
    start_ = LocalFitter(fewest, {}, monitor).ascend_from(nullptr).roughly();
    const std::vector<HeldFault> named = named_faults();
    const bool is_open = scope != Scope::kNamed;
    if (!(is_open || !named.empty() || given.model().has_faults()) ||
        !(given.model().counts.sum() > 0))
      return;
    const bool is_long =
        sums_ && given.model().counts.size() > kRunTuning.weighing.most_counts_by_row;
    const CompiledModel& weighed = is_long || !is_open ? fewest : given_;
    LocalFitter fitter(weighed, named, monitor);
    if (!fitter.is_dense()) {
      reach_ = is_open ? Reach::kTooLarge : reach_;
      if (!faults_.empty()) start_ = fitter.ascend_from(&start_).roughly();
    } else {
      const LocalFit first = fitter.start_at(start_).finished();
      if (std::isfinite(first.log_evidence)) weigh(weighed, first, scope);
      if (is_long && is_open && reach_ == Reach::kWhole) reach_ = Reach::kSums;
    }
    const bool lacks_scatter = given.model().excess_noise && hypotheses_.empty();
    if (reach_ == Reach::kSums || reach_ == Reach::kTooLarge || lacks_scatter) find_scatter();
    if (is_open && monitor.should_stop()) reach_ = Reach::kCutShort;
  }

  Reach reach() const { return reach_; }
  const std::vector<Cause>& causes() const { return causes_; }
  // The first has only what the model names. Empty if nothing could be weighed.
  const std::vector<Hypothesis>& hypotheses() const { return hypotheses_; }

  // What the model to sample has. A size of 0 is left to the chains.
  const std::vector<Fault>& faults() const { return faults_; }
  double scatter() const { return scatter_; }

  bool adds_anything() const {
    return faults_.size() > given_.model().faults.size() || scatter_ != given_.model().scatter;
  }

  std::unique_ptr<CompiledModel> model_to_sample() const {
    if (faults_.empty() && !adds_anything()) return given_.with_prior(given_.prior().name.c_str());
    Model model = given_.model();
    model.faults = faults_;
    model.scatter = scatter_;
    model.prior = given_.prior().name.c_str();
    return given_.compile_another(std::move(model));
  }

  // A fit of that model that is good enough to start from.
  const LocalFit& start() const { return start_; }

  // Its best fit, on the fewest rows. Any sizes that were left to the chains may be given.
  LocalFit best_fit(const std::map<std::string, double>& sizes = {}) const {
    if (best_) return *best_;
    std::vector<HeldFault> held;
    for (const HeldFault& each : named_faults()) {
      const auto given = sizes.find(each.fault.name);
      held.push_back({each.fault, given == sizes.end() ? each.typical : 0});
      if (given != sizes.end()) held.back() = {{each.fault.name, given->second, each.fault.places}};
    }
    if (held.empty() && !hypotheses_.empty() && hypotheses_[0].fit->is_finished)
      return *hypotheses_[0].fit;
    const std::unique_ptr<CompiledModel> chosen = model_to_sample(),
                                         sums = summed_if_possible(*chosen);
    LocalFitter fitter(sums ? *sums : *chosen, std::move(held), monitor_);
    const bool was_weighed =
        !hypotheses_.empty() &&
        (sums || hypotheses_[0].fit->surface->cells() == given_.model().counts.size());
    if (!start_.is_finished || (!was_weighed && !faults_.empty()))
      return fitter.ascend_from(&start_).finished();
    return fitter.start_at(start_).finished(was_weighed);
  }

  // Of such a fit, row by row.
  Goodness goodness(const LocalFit& fit) const {
    if (fit.surface->cells() == given_.model().counts.size()) return goodness_of(fit, monitor_);
    Surface rows(settled(given_, fit.surface->model().faults));
    const FitPoint point = rows.at(
        carried(fit.point.draw, fit.surface->compiled(), rows.compiled()), fit.point.scatter);
    return goodness_of(fit, given_.model(), point.means, monitor_);
  }

 private:
  // Of the model to sample, as far as that is settled.
  std::vector<HeldFault> named_faults() const {
    const std::vector<FaultKind> kinds = given_.fault_kinds();
    std::vector<HeldFault> all;
    for (Fault fault : faults_) {
      const FaultKind kind = *std::find_if(kinds.begin(), kinds.end(), [&](const FaultKind& each) {
        return each.name == fault.name;
      });
      const double typical = fault.size == 0 ? kind.typical : 0;
      fault.size += typical;
      all.push_back({fault, typical});
      const bool is_one = kind.reach == FaultKind::Reach::kOneCount && fault.places.size() == 1;
      if (is_one && given_.model().counts(fault.places[0]) == 0)
        all.back().first_error = -log_of_a_loss(given_.model(), fault.places[0]) / fault.size;
    }
    const double typical = given_.model().excess_noise ? scatter_kind().typical : 0;
    double size = typical + scatter_;
    for (const Cause& cause : causes_)
      size = cause.name == scatter_kind().name ? cause.size_taken : size;
    if (size > 0) all.push_back({{scatter_kind().name, size}, typical});
    return all;
  }

  // The kinds that could act, as many as can be fitted together.
  std::vector<Suspect> candidates(const CompiledModel& weighed, const LocalFit& first) const {
    const auto& tuning = kRunTuning.weighing;
    const Model& model = given_.model();
    const bool is_by_row = &weighed == &given_;
    std::vector<Suspect> found;
    bool has_scatters_twin = false;
    Index unknowns = first.surface->unknowns();
    for (const FaultKind& kind : given_.fault_kinds()) {
      const bool is_single = kind.reach == FaultKind::Reach::kOneCount;
      if (!(kind.chance > 0) || (kind.moves_totals && model.has_fixed_totals()) ||
          (!is_by_row && kind.reach != FaultKind::Reach::kAnalysers))
        continue;
      const auto [own, groups] =
          weighed.unknowns_of({kind.name, kind.typical, std::vector<Index>(is_single, 0), 0, true});
      const Index whole = unknowns + (is_single ? tuning.most_single_counts : own);
      if (own == 0 || own > tuning.most_unknowns ||
          whole * first.surface->cells() > 2 * kRunTuning.fit.most_slopes)
        continue;
      found.push_back({kind, groups});
      has_scatters_twin |= kind.scales_rate && own == model.counts.size();
      unknowns = whole;
    }
    // With one count a row, a rate for each row is a scatter under another name.
    if (is_by_row && !has_scatters_twin) found.push_back({scatter_kind()});
    return found;
  }

  void weigh(const CompiledModel& weighed, const LocalFit& first, Scope scope) {
    FaultSearch search(weighed,
                       scope == Scope::kNamed ? std::vector<Suspect>() : candidates(weighed, first),
                       first, monitor_);
    if (!search.run() && scope != Scope::kNamed) reach_ = Reach::kCutShort;
    if (scope == Scope::kEachAlone) search.fit_each_alone();
    hypotheses_ = std::move(search).hypotheses();
    causes_ = causes_of(hypotheses_, given_);
    const Hypothesis* best = &hypotheses_[0];
    for (const Hypothesis& each : hypotheses_)
      best = each.fit && each.score() > best->score() ? &each : best;
    const Vector values = Eigensystem(Planar(best->fit->point.draw.rho)).values;
    const double room = std::clamp(1 - values[values.size() - 1], 0.0, 1.0);
    for (const Cause& cause : causes_) {
      if (cause.size_taken == 0) continue;
      const auto named = std::find_if(faults_.begin(), faults_.end(),
                                      [&](const Fault& each) { return each.name == cause.name; });
      if (named != faults_.end()) {
        *named = {cause.name, cause.size_taken, named->places, room};
      } else if (cause.name != scatter_kind().name) {
        faults_.push_back({cause.name, cause.size_taken, cause.places, room, true});
      } else if (!given_.model().excess_noise) {
        scatter_ = cause.size_taken;
      }
    }
    if (adds_anything() || given_.model().has_faults()) start_ = *best->fit;
  }

  // A scatter needs no slopes, so it can be found where nothing else can be weighed. Unless the
  // model asks for one, it is added only to a misfit.
  void find_scatter() {
    if (scatter_ > 0 || monitor_.should_stop()) return;
    const bool is_asked = given_.model().excess_noise;
    LocalFit fit = best_fit();
    if (std::isnan(fit.fitted)) fit.fitted = detail::fitted_by_probes(fit, monitor_);
    const Goodness found = goodness(fit);
    if (!is_asked && (found.fits() || found.degrees_of_freedom < 3)) {
      if (given_.model().faults.empty()) best_ = std::move(fit);
      return;
    }
    const Matrix& counts = given_.model().counts;
    const double used =
        std::max(1 - static_cast<double>(found.degrees_of_freedom) / counts.size(), 0.0);
    const SizeBelief belief =
        belief_in_scatter(counts, as_vector(found.expected), Vector::Constant(counts.size(), used));
    const double size = std::sqrt(belief.mean_square);
    scatter_ = is_asked ? 0 : size;
    const bool is_too_large =
        belief.centre * std::exp(-belief.spread) > largest_real(scatter_kind().name, given_);
    causes_.insert(
        causes_.begin(),
        {scatter_kind().name, 1, belief.centre, belief.spread, size, {}, 0, is_too_large});
  }

  const CompiledModel& given_;
  std::unique_ptr<CompiledModel> sums_;
  Monitor& monitor_;
  std::vector<Fault> faults_;
  double scatter_;
  LocalFit start_;
  std::optional<LocalFit> best_;  // If that was needed already.
  Reach reach_ = Reach::kWhole;
  std::vector<Hypothesis> hypotheses_;
  std::vector<Cause> causes_;
};

}  // namespace rhobar

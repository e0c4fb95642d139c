// Finds the sets of faults that matter to an average over all of them (Occam's window: Madigan and
// Raftery, J. Am. Stat. Assoc. 89, 1535). About each good fit, every further fault is judged to
// first order. Those that might come near the best are then fitted, the most promising first.
#pragma once

#include <map>
#include <numeric>

#include "rhobar/fit/goodness.hpp"

namespace rhobar {

// One set of faults.
struct Hypothesis {
  std::vector<HeldFault> faults;
  double log_prior = 0;  // Against the set that the model names.
  double log_evidence = 0;
  std::optional<LocalFit> fit = {};  // None if it was judged only to first order.

  double score() const { return log_prior + log_evidence; }
};

// A fit can absorb a count that was lost by taking its mean to zero, and no slope is then left to
// bring it back. So such a count starts with a factor that would take any mean below one.
inline double log_of_a_loss(const Model& model, Index place) {
  return std::log1p(model.counts.row(place % model.settings()).sum() + model.counts.mean());
}

// A kind of fault that has a place in a model, with the groups of its unknowns there.
struct Suspect {
  FaultKind kind;
  std::vector<Span> groups = {};
};

class FaultSearch {
 public:
  // `first` has the faults that every set includes.
  FaultSearch(const CompiledModel& compiled, std::vector<Suspect> kinds, LocalFit first,
              Monitor& monitor)
      : compiled_(compiled),
        kinds_(std::move(kinds)),
        required_(std::ssize(first.faults)),
        monitor_(monitor) {
    const Matrix& weights = compiled.model().weights;
    for (Index k = 0; k < weights.size(); ++k) recorded_ += weights(k) > 0;
    heeds_positivity_ = compiled.model().dimension() <= kRunTuning.weighing.largest_held ||
                        kinds_.empty() || !goodness_of(first, monitor).fits();
    best_ = &entries_[{}];
    best_->hypothesis = {first.faults, 0, first.log_evidence, std::move(first)};
    expand(*best_);
  }

  // False if time ran out.
  bool run() {
    const auto& tuning = kRunTuning.weighing;
    while (fits_ < tuning.most_fits && work_ < tuning.most_work) {
      Entry* next = most_promising();
      Entry* chosen = next ? next : reduced_best();
      if (!chosen) break;
      if (monitor_.should_stop()) return false;
      fit(*chosen, /*expands=*/!next);
    }
    return !monitor_.should_stop();
  }

  // For a table of all the candidates.
  void fit_each_alone() {
    for (const auto& [kind, groups] : kinds_) {
      Entry* chosen = nullptr;
      for (auto& [key, entry] : entries_) {
        if (key.size() == 1 && key[0].first == kind.name &&
            (!chosen || entry.hypothesis.score() > chosen->hypothesis.score()))
          chosen = &entry;
      }
      if (chosen && !chosen->hypothesis.fit && !monitor_.cancelled()) fit(*chosen, false);
    }
  }

  // The first has no further fault. A promise that there was no time to test is left out.
  std::vector<Hypothesis> hypotheses() && {
    std::vector<Hypothesis> all;
    for (auto& [key, entry] : entries_) {
      const bool is_untested = is_promising(entry);
      if (!is_untested && std::isfinite(entry.hypothesis.score())) all.push_back(entry.hypothesis);
    }
    return all;
  }

 private:
  using Key = std::vector<std::pair<std::string, std::vector<Index>>>;

  struct Entry {
    Hypothesis hypothesis;
    const Entry* parent = nullptr;
    double gain = 0;  // Over the parent, to first order.
    bool is_expanded = false;
  };

  Key key_of(const std::vector<HeldFault>& faults) const {
    std::map<std::string, std::vector<Index>> sorted;
    for (Index k = required_; k < std::ssize(faults); ++k)
      sorted[faults[k].fault.name] = faults[k].fault.places;
    return {sorted.begin(), sorted.end()};
  }

  double least_score() const {
    return best_->hypothesis.score() - std::log(kRunTuning.weighing.window);
  }

  bool is_promising(const Entry& entry) const {
    const double hope = kRunTuning.weighing.optimism * std::max(entry.gain, 0.0);
    return !entry.hypothesis.fit && entry.hypothesis.score() + hope > least_score();
  }

  Entry* most_promising() {
    Entry* found = nullptr;
    for (auto& [key, entry] : entries_) {
      if (is_promising(entry) && (!found || entry.hypothesis.score() > found->hypothesis.score()))
        found = &entry;
    }
    return found;
  }

  // The best set less one fault. Its rivals show only from there.
  Entry* reduced_best() {
    const Hypothesis& best = best_->hypothesis;
    for (Index k = required_; k < std::ssize(best.faults); ++k) {
      std::vector<HeldFault> fewer = best.faults;
      fewer.erase(fewer.begin() + k);
      Entry& entry = entries_[key_of(fewer)];
      if (entry.is_expanded) continue;
      if (!entry.hypothesis.fit)
        entry = {{std::move(fewer), best.log_prior - best.faults[k].log_odds}, best_};
      return &entry;
    }
    return nullptr;
  }

  void fit(Entry& entry, bool expands) {
    Hypothesis& own = entry.hypothesis;
    LocalFit found = LocalFitter(compiled_, own.faults, monitor_)
                         .start_at(own.fit ? *own.fit : *entry.parent->hypothesis.fit)
                         .finished(/*at_any_size=*/true);
    ++fits_;
    work_ += found.surface->cells() * std::pow(found.surface->unknowns(), 2);
    if (!heeds_positivity_ && !expands)
      found.log_evidence = std::min(found.log_evidence, own.log_evidence);
    own = {found.faults, own.log_prior,
           std::isfinite(found.log_evidence) ? found.log_evidence : -kInfinity, std::move(found)};
    if (own.score() > best_->hypothesis.score()) best_ = &entry;
    if (expands || own.score() > least_score()) expand(entry);
    own.fit->surroundings.reset();
  }

  // Whole rows, those that fit worst first.
  std::vector<Index> worst_counts(const LocalFit& fit) const {
    const Model& model = compiled_.model();
    const Vector deviances = deviances_of(model.counts.data(), fit.point.means, fit.point.scatter);
    std::vector<double> by_row(model.settings());
    fit.surface->for_each_cell([&](Index k, Index row) { by_row[row] += deviances[k]; });
    std::vector<Index> places;
    for (Index round = 0;
         round < model.settings() && std::ssize(places) < kRunTuning.weighing.most_single_counts;
         ++round) {
      const Index row = std::max_element(by_row.begin(), by_row.end()) - by_row.begin();
      by_row[row] = -kInfinity;
      for (Index k = row; k < model.counts.size(); k += model.settings()) {
        if (model.weights(k) > 0) places.push_back(k);
      }
    }
    return places;
  }

  // `share` is that of the kind's prior which these places have.
  void offer(const Entry& parent, const FaultKind& kind, std::vector<Index> places, double share,
             const SizeBelief& belief, double first_error = 0) {
    const Hypothesis& from = parent.hypothesis;
    if (!std::isfinite(belief.log_evidence + belief.centre)) return;
    const double log_odds = std::log(share * kind.chance / (1 - kind.chance));
    Hypothesis more{from.faults, from.log_prior + log_odds,
                    from.log_evidence + belief.log_evidence};
    more.faults.push_back({{kind.name, belief.centre, std::move(places), 0, true},
                           kind.typical,
                           belief,
                           first_error,
                           log_odds});
    Entry& entry = entries_[key_of(more.faults)];
    // The nearer a parent is to the best, the better its first order.
    if (!entry.hypothesis.fit && (!entry.parent || entry.parent->hypothesis.score() < from.score()))
      entry = {std::move(more), &parent, belief.log_evidence};
  }

  void expand(Entry& entry) {
    entry.is_expanded = true;
    LocalFit& fit = *entry.hypothesis.fit;
    const std::shared_ptr<const Surroundings> near = std::exchange(fit.surroundings, {});
    if (!near || !std::isfinite(fit.log_evidence) || monitor_.should_stop()) return;
    const Model& model = fit.surface->model();
    std::vector<Fault> all = model.faults;
    std::vector<const Suspect*> added;
    for (const Suspect& suspect : kinds_) {
      const FaultKind& kind = suspect.kind;
      if (std::any_of(fit.faults.begin(), fit.faults.end(),
                      [&](const HeldFault& held) { return held.fault.name == kind.name; }))
        continue;
      if (kind.name == scatter_kind().name) {
        const Vector leverages = near->expansion.leverages(*near->arrow, fit.fitted);
        offer(entry, kind, {}, 1, belief_in_scatter(model.counts, fit.point.means, leverages));
        continue;
      }
      const bool is_single = kind.reach == FaultKind::Reach::kOneCount;
      all.push_back(
          {kind.name, kind.typical, is_single ? worst_counts(fit) : std::vector<Index>(), 0, true});
      added.push_back(&suspect);
    }
    if (added.empty()) return;
    Surface whole(settled(compiled_, all));
    const Matrix slopes = whole.predictor().mean_slopes(
        carried(fit.point.draw, fit.surface->compiled(), whole.compiled()), fit.point.rates);
    std::optional<Arrow> free;
    Vector step = near->step;
    if (!heeds_positivity_) {
      const Quadratic unheld = near->expansion.quadratic(false);
      step = free.emplace(unheld.factorised()).solve(unheld.slope);
    }
    for (Index k = 0; k < std::ssize(added) && !monitor_.should_stop(); ++k) {
      for (const auto& [name, columns, unit] : whole.faults()) {
        if (name != added[k]->kind.name) continue;
        const Matrix own =
            block_of(slopes, 0, whole.slope_column_of(columns.first), slopes.rows(), columns.size);
        offer_forms(entry, near->expansion, free ? *free : *near->arrow, step, *added[k],
                    all[model.faults.size() + k].places, own);
      }
    }
  }

  // A fault of single counts has one form for each. Any other is whole, or as likely confined to
  // one of its groups.
  void offer_forms(const Entry& parent, const Expansion& expansion, const Arrow& arrow,
                   const Vector& step, const Suspect& suspect, const std::vector<Index>& counts,
                   const Matrix& slopes) {
    const auto& [kind, groups] = suspect;
    std::vector<std::pair<Span, double>> runs;
    for (Index k = 0; k < std::ssize(counts); ++k) runs.push_back({{k, 1}, 1});
    double sizes = 0;
    for (const Span group : groups) {
      runs.push_back({group, std::sqrt(static_cast<double>(slopes.cols()) / group.size)});
      sizes += group.size;
    }
    if (counts.empty()) runs.push_back({{0, slopes.cols()}, 1});
    const std::vector<SizeBelief> beliefs =
        expansion.beliefs_in(slopes, kind.typical, runs, arrow, step);
    for (Index k = 0, zeros = 0; k < std::ssize(counts); ++k) {
      const bool is_zero =
          compiled_.model().counts(counts[k]) == 0 && zeros < kRunTuning.weighing.most_zeros;
      if (is_zero && offer_zero(parent, kind, counts[k])) {
        ++zeros;
      } else {
        offer(parent, kind, {counts[k]}, 1 / recorded_, beliefs[k]);
      }
    }
    for (Index k = 0; k < std::ssize(groups); ++k)
      offer(parent, kind, {k}, 0.5 * groups[k].size / sizes, beliefs[k]);
    if (counts.empty()) offer(parent, kind, {}, groups.empty() ? 1 : 0.5, beliefs.back());
  }

  // While there is a misfit to gain, a count of zero is tried as lost.
  bool offer_zero(const Entry& parent, const FaultKind& kind, Index place) {
    const Model& model = compiled_.model();
    const LocalFit& fit = *parent.hypothesis.fit;
    const double loss = log_of_a_loss(model, place);
    SizeBelief belief = SizeBelief::known(loss / 2);
    belief.log_evidence = (fit.point.deviance - recorded_ + fit.fitted +
                           (model.constant_source ? 1 : model.settings())) /
                          2;
    if (std::ssize(fit.faults) > required_ || belief.log_evidence < loss) return false;
    offer(parent, kind, {place}, 1 / recorded_, belief, /*first_error=*/-2);
    return true;
  }

  const CompiledModel& compiled_;
  std::vector<Suspect> kinds_;
  Index required_;
  Monitor& monitor_;
  std::map<Key, Entry> entries_;
  Entry* best_;
  // If not, faults are judged to first order with the state free, and no fit adds to that.
  bool heeds_positivity_;
  int fits_ = 0;
  double work_ = 0, recorded_ = 0;
};

}  // namespace rhobar

// From the sets of faults that were weighed to each fault's probability, and those to sample with.
#pragma once

#include <set>

#include "rhobar/fit/fault_search.hpp"

namespace rhobar {

struct Cause {
  std::string name;
  double probability = 0;  // 1 if the model names it.
  // If it is there: the geometric mean of its size, and the deviation of that's logarithm.
  double size = 0, spread = 0;
  // The size that the chains take, or 0. Its square is the mean over all sets that have any fault.
  double size_taken = 0;
  std::vector<Index> places = {};  // For a fault of single counts, the likeliest first.
  double share_of_row = 0;         // How much of the probability lies in the row of the first.
  bool is_too_large = false;
};

// A scatter that is lost in the shot noise of a typical count says nothing of the apparatus.
inline double largest_real(const std::string& name, const CompiledModel& compiled) {
  const Matrix& counts = compiled.model().counts;
  for (const FaultKind& kind : compiled.fault_kinds()) {
    if (kind.name == name) return kind.largest;
  }
  const double typical =
      dot(counts.data(), counts.data(), counts.size()) / std::max(counts.sum(), 1.0);
  return std::max(scatter_kind().largest, 1 / std::sqrt(std::max(typical, 1.0)));
}

namespace detail {

inline void set_places(Cause& cause, const std::map<Index, double>& chances, Index settings) {
  constexpr Index kMostPlaces = 8;
  std::multimap<double, Index, std::greater<>> sorted;
  for (const auto& [place, chance] : chances) sorted.emplace(chance / cause.probability, place);
  for (const auto& [share, place] : sorted) {
    const double odds = std::pow(share / sorted.begin()->first, kRunTuning.weighing.rivals_power);
    if (odds >= kRunTuning.weighing.least_probability && std::ssize(cause.places) < kMostPlaces)
      cause.places.push_back(place);
    if (place % settings == cause.places[0] % settings) cause.share_of_row += share;
  }
}

}  // namespace detail

// The logarithm of the sum over the sets of prior × evidence.
inline double log_total(const std::vector<Hypothesis>& hypotheses) {
  double most = -kInfinity, sum = 0;
  for (const Hypothesis& each : hypotheses) most = std::max(most, each.score());
  for (const Hypothesis& each : hypotheses) sum += std::exp(each.score() - most);
  return most + std::log(sum);
}

// Of each hypothesis. The sets of equally many faults keep their total, and share it more evenly.
inline std::vector<double> probabilities_of(const std::vector<Hypothesis>& hypotheses) {
  const double total = log_total(hypotheses), power = kRunTuning.weighing.rivals_power;
  std::vector<double> chances;
  std::vector<std::set<std::string>> names;
  std::map<std::set<std::string>, double> of_set;
  for (const Hypothesis& each : hypotheses) {
    names.emplace_back();
    for (const HeldFault& held : each.faults) names.back().insert(held.fault.name);
    of_set[names.back()] += chances.emplace_back(std::exp(each.score() - total));
  }
  std::map<std::size_t, double> plain, softened;
  for (const auto& [set, chance] : of_set)
    plain[set.size()] += chance, softened[set.size()] += std::pow(chance, power);
  for (std::size_t k = 0; k < chances.size(); ++k) {
    const std::size_t count = names[k].size();
    if (chances[k] > 0)
      chances[k] *= std::pow(of_set[names[k]], power - 1) * plain[count] / softened[count];
  }
  return chances;
}

// The most probable first. The first hypothesis has only what the model names.
inline std::vector<Cause> causes_of(const std::vector<Hypothesis>& hypotheses,
                                    const CompiledModel& compiled) {
  struct Sums {
    double largest = 0, chance = 0, logs = 0, log_squares = 0, squares = 0;
    std::map<Index, double> places;
  };
  const std::vector<double> chances = probabilities_of(hypotheses);
  const double of_none = chances[0];
  std::set<std::string> of_single_counts;
  for (const FaultKind& kind : compiled.fault_kinds()) {
    if (kind.reach == FaultKind::Reach::kOneCount) of_single_counts.insert(kind.name);
  }
  std::map<std::string, Sums> all;
  double unreal = 0;
  for (const Hypothesis& each : hypotheses) {
    const double chance = chances[&each - hypotheses.data()];
    bool is_unreal = false;
    for (const HeldFault& held : each.faults) {
      const Fault& fault = held.fault;
      const SizeBelief& belief = held.belief;
      if (held.typical == 0) continue;
      Sums& sums = all[fault.name];
      if (sums.largest == 0) sums.largest = largest_real(fault.name, compiled);
      const double log = std::log(belief.centre);
      sums.chance += chance, sums.logs += chance * log, sums.squares += chance * belief.mean_square;
      sums.log_squares += chance * (log * log + belief.spread * belief.spread);
      if (of_single_counts.contains(fault.name) && !fault.places.empty())
        sums.places[fault.places[0]] += chance;
      is_unreal |= belief.centre * std::exp(-belief.spread) > sums.largest;
    }
    unreal += chance * is_unreal;
  }
  std::multimap<double, Cause, std::greater<>> sorted;
  for (const auto& [name, sums] : all) {
    if (!(sums.chance > 1e-100)) continue;
    const double log = sums.logs / sums.chance;
    Cause cause{name, std::min(sums.chance, 1.0), std::exp(log),
                std::sqrt(std::max(sums.log_squares / sums.chance - log * log, 0.0))};
    const std::vector<HeldFault>& named = hypotheses[0].faults;
    if (std::any_of(named.begin(), named.end(),
                    [&](const HeldFault& held) { return held.fault.name == cause.name; })) {
      cause.probability = 1;
      cause.size_taken = std::sqrt(sums.squares);
    } else if (of_none < 0.5 && cause.probability >= kRunTuning.weighing.least_probability) {
      cause.size_taken = std::sqrt(sums.squares / (1 - of_none));
    }
    detail::set_places(cause, sums.places, compiled.model().settings());
    cause.is_too_large = unreal > 0.5 && cause.size_taken > 0 && cause.size > sums.largest;
    sorted.emplace(cause.probability, std::move(cause));
  }
  std::vector<Cause> causes;
  for (auto& [probability, cause] : sorted) causes.push_back(std::move(cause));
  return causes;
}

}  // namespace rhobar
